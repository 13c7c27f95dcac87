import { functionRules, type SqlRules } from '../../nullability/schema.js';

export const MYSQL_AGGREGATES = new Set(
  `count sum avg min max group_concat json_arrayagg json_objectagg bit_and bit_or bit_xor std stddev stddev_pop stddev_samp
   variance var_pop var_samp st_collect`.split(/\s+/),
);

export const MYSQL_RULES: SqlRules = {
  family: 'mysql',
  functions: functionRules([
    [
      'never',
      'integer',
      'count row_number rank dense_rank isnull field last_insert_id row_count connection_id bit_and bit_or bit_xor',
    ],
    ['never', 'temporal', `now sysdate curdate curtime current_date current_time utc_date utc_time utc_timestamp`],
    ['never', undefined, 'pi rand uuid version json_object json_array percent_rank cume_dist'],
    // Not a function: the translation writes `interval 1 day` so.
    ['strict', 'temporal', 'interval'],
    [
      'strict',
      'integer',
      'length char_length character_length octet_length bit_length ascii instr locate position strcmp find_in_set crc32 sign ntile',
    ],
    [
      'strict',
      'text',
      `like_escape concat lower upper lcase ucase trim btrim ltrim rtrim left right substr substring mid substring_index
      replace reverse md5 sha1 hex to_base64 soundex json_unquote`,
    ],
    ['strict', 'real', 'abs round truncate ceil ceiling floor pow power exp sin cos atan degrees radians'],
    ['total', 'argument', 'any_value format'],
    ['first', 'text', 'concat_ws'],
    ['coalesce', undefined, 'coalesce ifnull'],
    ['temporal', 'temporal', 'date timestamp date_add date_sub adddate subdate last_day'],
    [
      'temporal',
      'integer',
      `year month day dayofmonth dayofweek dayofyear weekday week weekofyear yearweek quarter hour minute
      second datediff timestampdiff to_days unix_timestamp extract`,
    ],
    ['temporal', 'text', 'date_format monthname dayname time'],
    [
      'partial',
      undefined,
      `sqrt ln log log2 log10 asin acos elt unhex from_base64 str_to_date convert_tz regexp_substr
      stddev_samp var_samp json_search json_keys json_value inet_aton get_lock release_lock`,
    ],
    ['jsonPart', undefined, 'json_extract'],
    ['aggregate', 'argument', 'min max'],
    ['aggregate', undefined, 'sum avg group_concat std stddev stddev_pop variance var_pop'],
    ['collect', undefined, 'json_arrayagg json_objectagg'],
  ]),
};
