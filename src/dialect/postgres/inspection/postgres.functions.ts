import { functionRules, type SqlRules } from '../../nullability/schema.js';

/** A function that the catalog calls strict may still give NULL, as `array_length` does, so that only a list can tell. */
export const POSTGRES_RULES: SqlRules = {
  family: 'postgres',
  functions: functionRules([
    [
      'never',
      'integer',
      'count row_number rank dense_rank regr_count num_nulls num_nonnulls pg_backend_pid generate_subscripts lastval',
    ],
    [
      'never',
      'text',
      `concat version current_database quote_nullable timeofday regexp_split_to_table json_object_keys jsonb_object_keys`,
    ],
    ['never', 'array', 'regexp_matches enum_range'],
    ['never', 'argument', 'generate_series'],
    ['never', 'range', 'int4range int8range numrange tsrange tstzrange daterange'],
    [
      'never',
      undefined,
      `now clock_timestamp statement_timestamp transaction_timestamp pi percent_rank cume_dist
      gen_random_uuid uuid_generate_v1 uuid_generate_v4 uuidv4 txid_current pg_current_xact_id pg_typeof pg_is_in_recovery
      json_build_object jsonb_build_object json_build_array jsonb_build_array`,
    ],
    [
      'strict',
      'integer',
      `length char_length character_length octet_length bit_length position strpos ascii cardinality
      json_array_length jsonb_array_length width_bucket nextval currval setval hashtext ntile regexp_count regexp_instr
      levenshtein masklen`,
    ],
    [
      'strict',
      'text',
      `lower upper initcap btrim ltrim rtrim lpad rpad left right substr substring overlay replace translate
      repeat reverse split_part md5 chr to_hex encode quote_ident quote_literal regexp_replace to_char normalize unaccent
      like_escape similar_to_escape json_typeof jsonb_typeof jsonb_pretty convert_from host pg_size_pretty to_tsvector
      setweight ts_headline to_tsquery plainto_tsquery phraseto_tsquery websearch_to_tsquery crypt text`,
    ],
    ['strict', 'argument', 'abs mod range_merge trim_array'],
    [
      'strict',
      undefined,
      `round trunc ceil ceiling floor sign sqrt cbrt power pow exp ln log log10 div gcd lcm factorial degrees
      radians sin cos tan asin acos atan atan2 date_trunc date_bin date_part extract age timezone date make_date make_time
      make_timestamp make_timestamptz make_interval to_date to_timestamp justify_days justify_hours justify_interval isfinite
      row_to_json array_to_json json_object jsonb_object jsonb_exists jsonb_path_query_array starts_with regexp_like decode
      convert_to sha224 sha256 sha384 sha512 digest hmac ts_rank ts_rank_cd similarity word_similarity isempty lower_inf
      upper_inf lower_inc upper_inc regexp_split_to_array pg_try_advisory_lock pg_try_advisory_xact_lock pg_advisory_unlock
      pg_advisory_lock pg_advisory_xact_lock pg_sleep point`,
    ],
    ['strict', undefined, 'to_json to_jsonb json_strip_nulls jsonb_strip_nulls jsonb_set jsonb_insert'],
    ['total', undefined, 'random overlaps array_to_string set_config pg_notify uuidv7'],
    ['first', 'text', 'concat_ws format'],
    ['first', 'array', 'array_remove array_replace array_positions string_to_array'],
    ['never', 'array', 'array_append array_prepend'],
    ['coalesce', undefined, 'array_cat'],
    ['partial', 'integer', 'array_length array_lower array_upper array_ndims array_position'],
    [
      'partial',
      undefined,
      `regexp_match regexp_substr array_dims current_setting to_regclass to_number string_to_table stddev
      stddev_samp variance var_samp corr covar_samp regr_slope regr_intercept regr_r2 json_extract_path_text
      jsonb_extract_path_text json_array_elements_text jsonb_array_elements_text obj_description col_description`,
    ],
    [
      'jsonPart',
      undefined,
      `json_extract_path jsonb_extract_path json_array_elements jsonb_array_elements jsonb_path_query
      jsonb_path_query_first`,
    ],
    ['aggregate', 'argument', 'min max any_value mode percentile_disc range_agg bit_and bit_or bit_xor'],
    ['aggregate', 'text', 'string_agg'],
    ['aggregate', undefined, 'sum avg bool_and bool_or every stddev_pop var_pop covar_pop percentile_cont'],
    ['collect', 'array', 'array_agg'],
    ['collect', undefined, 'json_agg jsonb_agg json_object_agg jsonb_object_agg'],
  ]),
};
