import { functionRules, type SqlRules } from '../../nullability/schema.js';

export const SQLITE_RULES: SqlRules = {
  family: 'sqlite',
  functions: functionRules([
    ['never', 'integer', 'count row_number rank dense_rank ntile random changes total_changes last_insert_rowid'],
    ['never', 'real', 'total pi percent_rank cume_dist'],
    [
      'never',
      'text',
      `concat typeof quote hex char sqlite_version json_object json_array json_quote json_group_array json_group_object`,
    ],
    ['never', 'blob', 'randomblob zeroblob'],
    ['strict', 'integer', 'length octet_length instr'],
    ['strict', 'text', 'like_escape lower upper trim btrim ltrim rtrim json'],
    ['strict', 'argument', 'substr substring'],
    ['strict', 'real', 'abs round'],
    ['total', 'text', 'replace json_set json_insert json_replace json_patch'],
    ['first', 'text', 'concat_ws printf format'],
    ['coalesce', undefined, 'coalesce ifnull'],
    ['temporal', 'temporal', 'date datetime'],
    ['temporal', 'text', 'time strftime timediff'],
    ['temporal', 'real', 'julianday unixepoch'],
    ['partial', 'real', 'sqrt ln log log2 log10 asin acos pow power'],
    ['partial', 'integer', 'unicode json_array_length'],
    ['partial', 'text', 'json_type'],
    ['partial', undefined, 'json_extract unhex'],
    ['numeric', 'real', 'ceil ceiling floor trunc sign exp'],
    ['aggregate', 'argument', 'min max'],
    ['aggregate', 'real', 'sum avg'],
    ['aggregate', 'text', 'group_concat string_agg'],
  ]),
};
