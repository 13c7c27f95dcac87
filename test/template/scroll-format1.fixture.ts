import type { Target } from '../support/index.js';

/** The rows that the cursors in scroll-format1.cursors.json were made on. They must not change. */
export function format1Setup({ family }: Pick<Target, 'family'>): string[] {
  const types = {
    postgres: ['timestamptz', 'real', 'bytea', 'interval'],
    mysql: ['timestamp(6) null', 'float', 'varbinary(8)', "enum('3 days', '1 day', '2 days')"],
    sqlite: ['datetime', 'real', 'blob', 'text'],
  }[family];
  const rows = [5, 2, 8, 1, 9, 4, 7, 3, 6].map((id, index) => {
    const kind = index % 3;
    const values = [
      id,
      index % 4 === 0 ? 'null' : kind,
      `'2024-02-0${kind + 1} 10:00:00.00000${kind}'`,
      `0.${kind + 1}`,
      family === 'postgres' ? `'\\x0${kind}ff'` : `x'0${kind}ff'`,
      `'${['1 day', '2 days', '3 days'][kind]}'`,
      `900719925474099${index}`,
      `1.${kind}5`,
      `'${'x'.repeat(255)}${9 - id}'`,
      `'${index}${'k'.repeat(index % 2 === 0 ? 3 : 260)}'`,
    ];
    return `(${values.join(', ')})`;
  });
  return [
    ...(family === 'sqlite' ? [] : [IN_UTC[family]]),
    `create table kept (id int primary key, n int, at ${types[0]}, ratio ${types[1]}, bytes ${types[2]}, span ${types[3]},
       big bigint, price decimal(10, 2), title varchar(400), code varchar(400))`,
    `insert into kept values ${rows.join(', ')}`,
  ];
}

export const IN_UTC = { postgres: "set timezone = 'UTC'", mysql: "set time_zone = '+00:00'" };
export const SORTABLE = ['n', 'at', 'ratio', 'bytes', 'span', 'big', 'price', 'title'];
