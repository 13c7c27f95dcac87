import type { JsonPlace } from '../../../sql/sql-functions.js';
import { toJson } from '../../../sql/to-json.js';

/** The protocol has no boolean and no JSON type: `true` would arrive as 1, and an object as a string. */
export function mysqlJson(value: boolean | object, place: JsonPlace, bind: (value: unknown) => string): string {
  // For `true`, json_value gives the text 'true' on MySQL and 1 on MariaDB, which skips these comments.
  if (place === 'scalar') return `/*!80000 if( */ ${bind(value)} /*!80000 , 'true', 'false') */`;
  const text = bind(toJson(value, 'An argument'));
  return place === 'document' || place === 'unquoted' ? text : `json_extract(${text}, '$')`;
}
