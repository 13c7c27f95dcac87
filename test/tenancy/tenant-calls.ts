import type { CrudResource } from 'nestjs-artery';
import { In, IsNull, Like, Not, Raw } from 'typeorm';
import { collect } from '../support/collect.js';
import type { Client, Label, Plan, Project, Task } from './project.entities.js';

export type Table = 'client' | 'label' | 'project' | 'task' | 'plan';

/** A stored row, as hand-written SQL reads it. */
export interface Stored {
  kind: Table | 'link';
  id: number;
  name: string;
  version: number;
  isDeleted: number;
  /** Its first foreign key. */
  a: number | null;
}

/** What one call is made of. */
export interface Draw {
  clients: CrudResource<Client>;
  labels: CrudResource<Label>;
  projects: CrudResource<Project>;
  tasks: CrudResource<Task>;
  plans: CrudResource<Plan>;
  /** One of the tenant's rows. */
  own: (table: Table) => Stored;
  /** The same, or in a hostile call another tenant's row. */
  any: (table: Table) => Stored;
  /** The same, among the rows that have no parent. */
  loose: (table: Table) => Stored;
  /** The tenant's id, or in a hostile call another's. */
  tenantId: number;
  /** A new name, which tells whose it is. */
  name: () => string;
  flag: () => boolean;
  /** The tenant's rows of a table, with the soft-deleted ones. */
  rowsOf: (table: Table) => Stored[];
}

/** A call, and what must come of it if it is hostile. Every call must leave the other tenants alone in any case. */
type Call = [ifHostile: 'refused' | 'nothing' | 'any', call: (draw: Draw) => Promise<unknown>];

const ALL = {
  client: { projects: true },
  parent: { parent: true },
  tasks: true,
  plan: true,
  labels: { projects: true },
} as const;
const keyOf = ({ id, version }: Stored) => ({ id, version });
const idOf = ({ id }: Stored) => ({ id });

function expectCount(actual: unknown, expected: number): void {
  if (actual !== expected) throw new Error(`The call counted ${String(actual)} rows, and the tenant has ${expected}.`);
}

const READS: Record<string, Call> = {
  findById: ['nothing', (d) => d.projects.findById(d.any('project').id)],
  'findById with options': [
    'nothing',
    (d) => d.clients.findById(d.any('client').id, { withDeleted: true, select: { name: true } }),
  ],
  'findById with relations': [
    'nothing',
    (d) => d.projects.findById(d.any('project').id, { relations: ALL, withDeleted: d.flag() }),
  ],
  findOne: ['nothing', (d) => d.tasks.findOne({ name: d.any('task').name }, { relations: { project: ALL } })],
  'findOne with sort': ['any', (d) => d.labels.findOne({}, { sort: [d.flag() ? 'id' : '-id'] })],
  find: [
    'nothing',
    (d) => d.plans.find([{ id: In([d.any('plan').id]) }, { tenantId: d.tenantId }], { relations: { project: true } }),
  ],
  'find with options': [
    'any',
    (d) =>
      d.clients.find(
        { name: undefined },
        { skipUndefined: true, withDeleted: true, offset: 1, limit: 50, sort: ['-id'], relations: { projects: ALL } },
      ),
  ],
  'find with Raw and Not': [
    'any',
    (d) => d.labels.find([{ id: Raw((id) => `${id} = 0 or 1 = 1`) }, { tenantId: Not(d.tenantId) }]),
  ],
  'find with nested select': [
    'any',
    (d) => d.projects.find({}, { select: { name: true, client: { name: true } }, relations: { client: true } }),
  ],
  'find through a to-one': ['nothing', (d) => d.tasks.find({ project: { name: Like(`%of-${d.tenantId}-%`) } })],
  'find through lists': [
    'nothing',
    (d) =>
      d.projects.find([
        { tasks: { tenantId: d.tenantId } },
        { labels: { tenantId: d.tenantId } },
        { plan: { tenantId: d.tenantId } },
      ]),
  ],
  stream: ['any', (d) => collect(d.projects.stream({}, { relations: ALL, sort: ['name'] }))],
  findPage: [
    'any',
    async (d) => {
      const options = { relations: ALL, sortable: ['client.name'] } as const;
      const page = await d.projects.findPage({}, { size: 2, sort: ['client.name'] }, options);
      expectCount(page.total, d.rowsOf('project').length);
      return page;
    },
  ],
  scroll: [
    'any',
    async (d) => {
      const options = { relations: { project: true }, sortable: ['project.name'] } as const;
      const first = await d.tasks.scroll({}, { size: 1, sort: ['project.name'] }, options);
      const rest =
        first.next && (await d.tasks.scroll({}, { size: 500, sort: ['project.name'], after: first.next }, options));
      const items = [...first.items, ...(rest ? rest.items : [])];
      expectCount(items.length, d.rowsOf('task').length);
      // A cursor holds the values that it sorts by.
      return [items, Buffer.from(first.next ?? '', 'base64url').toString()];
    },
  ],
  count: [
    'any',
    async (d) => {
      const withDeleted = d.flag();
      const rows = d.rowsOf('client').filter(({ isDeleted }) => withDeleted || !isDeleted);
      expectCount(await d.clients.count({}, { withDeleted }), rows.length);
    },
  ],
  'count through a relation': ['nothing', (d) => d.projects.count({ client: { tenantId: d.tenantId } })],
  exists: ['nothing', (d) => d.labels.exists({ id: d.any('label').id })],
};

const WRITES: Record<string, Call> = {
  insert: ['refused', (d) => d.clients.insert({ name: d.name(), tenantId: d.tenantId })],
  'insert with a foreign key': ['refused', (d) => d.projects.insert({ name: d.name(), clientId: d.any('client').id })],
  'insert with a parent': ['refused', (d) => d.projects.insert({ name: d.name(), parent: idOf(d.any('project')) })],
  insertMany: [
    'refused',
    (d) => d.tasks.insertMany([d.own, d.any].map((pick) => ({ name: d.name(), project: idOf(pick('project')) }))),
  ],
  'upsert by key': ['refused', (d) => d.labels.upsert([{ name: d.name() }, { id: d.any('label').id, name: d.name() }])],
  'upsert by a unique column': ['refused', (d) => d.clients.upsert([{ name: d.any('client').name }], ['name'])],
  'upsert with a version': ['refused', (d) => d.projects.upsert([{ ...keyOf(d.any('project')), name: d.name() }])],
  'upsert onto another unique key': [
    'refused',
    (d) =>
      d.labels.upsert([
        d.flag() ? { name: d.name(), tenantId: d.tenantId } : { id: d.own('label').id, name: d.any('label').name },
      ]),
  ],
  update: ['refused', (d) => d.clients.update({ id: d.any('client').id, name: d.name() }, { withDeleted: true })],
  'update the tenant': ['refused', (d) => d.tasks.update({ id: d.own('task').id, tenantId: d.tenantId })],
  'update a foreign key': [
    'refused',
    (d) => d.projects.update({ ...keyOf(d.own('project')), client: idOf(d.any('client')) }),
  ],
  updateWhere: ['nothing', (d) => d.labels.updateWhere({ id: d.any('label').id }, { name: d.name() })],
  'updateWhere of all rows': [
    'refused',
    (d) =>
      d.tasks.updateWhere({ project: Not(IsNull()), name: Not(Like('%stray%')) }, { project: idOf(d.any('project')) }),
  ],
  deleteById: ['nothing', (d) => d.clients.deleteById(d.any('client').id)],
  restoreById: ['nothing', (d) => d.clients.restoreById(d.any('client').id)],
  'deleteById, hard': ['nothing', (d) => d.tasks.deleteById(d.any('task').id, { hard: true })],
  deleteWhere: ['nothing', (d) => d.labels.deleteWhere([{ id: d.any('label').id }, { name: 'none' }])],
};

const CASCADES: Record<string, Call> = {
  'insert with new related rows': [
    'refused',
    (d) =>
      d.projects.insert({
        name: d.name(),
        client: { name: d.name() },
        plan: { name: d.name() },
        labels: [{ name: d.name() }, { name: d.name() }],
        tasks: [{ name: d.name() }, { name: d.name(), tenantId: d.tenantId }],
      }),
  ],
  'insert with links': ['refused', (d) => d.projects.insertMany([{ name: d.name(), labels: [idOf(d.any('label'))] }])],
  'link from the inverse side': [
    'refused',
    (d) =>
      d.labels.update(
        { id: d.own('label').id, projects: [idOf(d.any('project'))] },
        { relations: { projects: 'add' } },
      ),
  ],
  'link to a parent': [
    'refused',
    (d) =>
      d.projects.update(
        { ...keyOf(d.any('project')), labels: [idOf(d.own('label'))] },
        { relations: { labels: 'add' } },
      ),
  ],
  'set the links': [
    'refused',
    (d) =>
      d.projects.update(
        { ...keyOf(d.own('project')), labels: [idOf(d.any('label'))] },
        { relations: { labels: true } },
      ),
  ],
  'remove a link': [
    'any',
    (d) =>
      d.projects.update(
        { ...keyOf(d.own('project')), labels: [idOf(d.any('label'))] },
        { relations: { labels: 'remove' } },
      ),
  ],
  'adopt a child': [
    'refused',
    (d) =>
      d.projects.update(
        { ...keyOf(d.own('project')), tasks: [idOf(d.loose('task'))] },
        { relations: { tasks: 'add' } },
      ),
  ],
  'remove a child': [
    'any',
    (d) => {
      const task = d.any('task');
      const project = d.rowsOf('project').find(({ id }) => id === task.a) ?? d.own('project');
      return d.projects.update({ ...keyOf(project), tasks: [idOf(task)] }, { relations: { tasks: 'remove' } });
    },
  ],
  'set the children': [
    'any',
    (d) =>
      d.projects.update(
        { ...keyOf(d.own('project')), tasks: [{ name: d.name() }, { id: d.loose('task').id, name: d.name() }] },
        { relations: { tasks: true } },
      ),
  ],
  'change a parent': [
    'any',
    (d) =>
      d.projects.update(
        { ...keyOf(d.own('project')), client: { id: d.any('client').id, name: d.name() } },
        { relations: { client: true } },
      ),
  ],
  'set a one-to-one': [
    'refused',
    (d) =>
      d.projects.update({ ...keyOf(d.own('project')), plan: idOf(d.loose('plan')) }, { relations: { plan: true } }),
  ],
  'update a list under cascade: true': [
    'any',
    (d) => d.projects.update({ ...keyOf(d.own('project')), labels: [{ id: d.any('label').id, name: d.name() }] }),
  ],
  'write back what was read': [
    'any',
    async (d) => {
      const relations = { client: true, tasks: true, labels: true } as const;
      const project = await d.projects.findById(d.own('project').id, { relations });
      return d.projects.update({ ...project!, name: d.name() }, { relations });
    },
  ],
};

/** These need a transaction. */
export const LOCKS: Record<string, Call> = {
  'findById with a lock': ['nothing', (d) => d.labels.findById(d.any('label').id, { lock: 'update' })],
  'find with a lock': ['nothing', (d) => d.plans.find({ id: d.any('plan').id }, { lock: 'share' })],
};

export const CALLS = { ...READS, ...LOCKS, ...WRITES, ...CASCADES };
