// One row of a table under a row-level policy, read as an ordinary role. The peers set the tenant in the usual way:
// BEGIN, set_config, the statement, COMMIT.
import { POOL_SIZE } from '../data.mjs';

const TENANTS = 100;
const BILLS = 10_000;
const ROLE = 'bench_tenant';
const SELECT = 'select id, tenant_id, total from bill where id = ';

const schema = `
  create role ${ROLE} login password '${ROLE}';
  create table bill (id int primary key, tenant_id int not null, total int not null);
  insert into bill select n, n % ${TENANTS}, n * 7 from generate_series(1, ${BILLS}) n;
  alter table bill enable row level security;
  create policy own_rows on bill using (tenant_id = nullif(current_setting('app.tenant', true), '')::int);
  grant select on bill to ${ROLE}`;

const asRole = (url) => Object.assign(new URL(url), { username: ROLE, password: ROLE }).href;

const contenders = {
  async query(url) {
    const { DataSource } = await import('typeorm');
    const { dataSourceOptions } = await import('../contenders/entities.mjs');
    const dataSource = await new DataSource(dataSourceOptions(asRole(url), [])).initialize();
    return {
      call: (tenant, id) =>
        dataSource.transaction(async (manager) => {
          await manager.query(`select set_config('app.tenant', $1, true)`, [String(tenant)]);
          return (await manager.query(`${SELECT}$1`, [id]))[0];
        }),
      close: () => dataSource.destroy(),
    };
  },

  async postgres(url) {
    const sql = (await import('postgres')).default(asRole(url), { max: POOL_SIZE });
    return {
      call: (tenant, id) =>
        sql.begin(async (transaction) => {
          await transaction`select set_config('app.tenant', ${String(tenant)}, true)`;
          return (await transaction`select id, tenant_id, total from bill where id = ${id}`)[0];
        }),
      close: () => sql.end(),
    };
  },

  async artery(url) {
    const { ArteryResource, ArteryTenancy, SelectOne } = await import('../../dist/esm/index.js');
    const { startApp } = await import('../contenders/artery-app.mjs');
    const { decorate } = await import('../contenders/entities.mjs');
    const BillResource = decorate(class BillResource {}, ArteryResource(), { byId: SelectOne(`${SELECT}:id`) });
    const options = { tenancy: { settings: (id) => ({ 'app.tenant': String(id) }) } };
    const { app, injected } = await startApp(asRole(url), [BillResource], options, []);
    const [[bills], tenancy] = [injected, app.get(ArteryTenancy)];
    return { call: (tenant, id) => tenancy.run(tenant, () => bills.byId(id)), close: () => app.close() };
  },
};

export default {
  name: 'tenancy',
  title: 'One row under a row-level policy, 1 caller, 1 ms of delay',
  input(call) {
    const id = 1 + ((call * 7919) % BILLS);
    return [id % TENANTS, id];
  },
  rows: 1,
  delayed: true,
  schema,
  contenders,
  labels: { query: 'TypeORM, in a transaction', postgres: 'postgres.js, in a transaction' },
};
