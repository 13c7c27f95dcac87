import { DataSource } from 'typeorm';
import { createDialect } from '../../src/dialect/create-dialect.js';
import { createInspector } from '../../src/dialect/create-inspector.js';
import { nullCauseOf } from '../../src/dialect/inspector.js';
import type { NullCause } from '../../src/dialect/nullability/value.js';
import { runDirectly } from '../support/direct-connection.js';
import type { Target } from '../support/targets.js';
import { createTestDatabase } from '../support/test-database.js';

/** Every nullable column holds a NULL, every optional relation misses a row, and `gift` is empty. */
const SHOP = [
  'create table buyer (id integer primary key, name varchar(20) not null, phone varchar(20), friend_id int, foreign key (friend_id) references buyer (id))',
  'create table sale (id integer primary key, buyer_id int not null, amount int not null, rebate int, note varchar(20), foreign key (buyer_id) references buyer (id))',
  'create table gift (id integer primary key, sale_id int not null, worth int not null, foreign key (sale_id) references sale (id))',
  'create view buyer_sale as select b.id, b.name, s.amount, s.note from buyer b left join sale s on s.buyer_id = b.id',
  "insert into buyer values (1, 'Ann', '555', null), (2, 'Bob', null, 1), (3, '', '', null), (4, 'Di', null, 2)",
  "insert into sale values (1, 1, 20, 2, 'wrap'), (2, 1, 0, null, null), (3, 2, 5, 0, null), (7, 4, 1, null, '')",
];

export interface Shop {
  /** Why each column can be NULL. */
  causes(sql: string): Promise<(NullCause | undefined)[]>;
  /** Runs the statement, and undoes it. */
  rows(sql: string): Promise<Record<string, unknown>[]>;
  close(): Promise<void>;
}

export async function openShop(target: Target, more: string[] = [], tables = SHOP): Promise<Shop> {
  const database = await createTestDatabase(target);
  await runDirectly(database.options, [...tables, ...more]);
  const dataSource = await new DataSource(database.options).initialize();
  const runner = dataSource.createQueryRunner();
  const client: unknown = await runner.connect();
  const dialect = createDialect(dataSource);
  const connection = dialect.connectionOf(client, runner);
  const inspector = createInspector(dataSource, dialect, { client, connection, query: runner.query.bind(runner) });
  return {
    async causes(sql) {
      const inspection = await inspector.inspect(sql, new Set());
      return inspection.columns.map((_, cell) => nullCauseOf(inspection, [cell]));
    },
    async rows(sql) {
      await runner.startTransaction();
      return runner
        .query(sql, [], true)
        .then(({ records }) => records)
        .finally(() => runner.rollbackTransaction());
    },
    async close() {
      await runner.release();
      await dataSource.destroy();
      await database.drop();
    },
  };
}
