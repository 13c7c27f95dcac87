import { afterEach, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { ArteryResource, ArteryVerifier, CrudResource, DefinitionError, MappingError } from 'nestjs-artery';
import {
  Column,
  Entity,
  EntitySchema,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  RelationId,
  Tree,
  TreeParent,
  type EntitySchemaOptions,
} from 'typeorm';
import { describeEachDatabase } from '../support/index.js';
import { startCrud } from './start-crud.js';

@Entity()
@Tree('materialized-path')
class Category {
  @PrimaryColumn('int') id!: number;
  @TreeParent() parent!: Category;
}

@Entity()
class Folder {
  @PrimaryColumn('int') id!: number;
  @ManyToOne(() => Folder, (folder) => folder.children) parent!: Folder;
  @OneToMany(() => Folder, (folder) => folder.parent) children!: Folder[];
  @RelationId((folder: Folder) => folder.children) childIds!: number[];
}

@Entity()
class Owner {
  @PrimaryColumn('int') id!: number;
}

@Entity()
class Pet {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') name!: string;
  @ManyToOne(() => Owner, { eager: true }) owner!: Owner;
}

const thing = ({ columns, ...options }: Partial<EntitySchemaOptions<any>>) =>
  new EntitySchema<any>({ name: 'thing', columns: { id: { type: 'int', primary: true }, ...columns }, ...options });

describeEachDatabase('a CrudResource at start-up', (target) => {
  if (target.label !== target.kind) return;
  const unsynchronized = { synchronize: false, artery: { verify: 'off' as const } };
  afterEach(() => void jest.restoreAllMocks());

  it.each<[string, any, RegExp]>([
    ['a tree', Category, /Category: it is a materialized-path tree/],
    ['a @RelationId of many rows', Folder, /@RelationId childIds/],
    ['an orderBy with nulls', thing({ orderBy: { id: { order: 'ASC', nulls: 'NULLS LAST' } } }), /nulls of id/],
  ])('refuses %s by name', async (_, entity, message) => {
    const error = await startCrud(target, [entity], unsynchronized).catch((thrown) => thrown);
    expect([error instanceof DefinitionError, error.message]).toEqual([true, expect.stringMatching(message)]);
  });

  it('needs an entity', async () => {
    @ArteryResource()
    class Nameless extends CrudResource<object> {}
    await expect(startCrud(target, [], { resources: [Nameless] })).rejects.toThrow(/Nameless.*needs its entity/);
  });

  it('says once that an eager relation is not loaded', async () => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    await (await startCrud(target, [Owner, Pet])).close();
    expect(warn.mock.calls.filter(([text]) => String(text).includes('eager Pet.owner'))).toHaveLength(1);
  });

  it.each([
    ['table', thing({ tableName: 'gone' })],
    ['column', thing({ columns: { gone: { type: 'int' } } })],
    [
      'column that is never read or written',
      thing({ columns: { gone: { type: 'int', select: false, insert: false, update: false } } }),
    ],
  ])('finds a missing %s', async (_, entity) => {
    const app = await startCrud(target, [entity], {
      ...unsynchronized,
      setup: ['create table thing (id int primary key)'],
    });
    const { problems } = await app.get(ArteryVerifier).verify().finally(app.close);
    expect(problems).toContainEqual(
      expect.objectContaining({
        statement: expect.stringMatching(/^thingResource\./),
        message: expect.stringContaining('gone'),
      }),
    );
  });

  if (target.kind === 'postgres') {
    it('serves an identity column that may never be written', async () => {
      const entity = thing({
        columns: {
          id: { type: 'int', primary: true, generated: 'identity', generatedIdentity: 'ALWAYS' } as any,
          n: { type: 'int', unique: true },
        },
      });
      const app = await startCrud(target, [entity]);
      try {
        const stored = await app.crud(entity).insertMany([{ n: 5 }, { n: 6 }]);
        expect(await app.crud(entity).upsert([{ n: 6 }], ['n'])).toEqual([stored[1]]);
        expect(await app.crud(entity).update({ ...stored[0], n: 7 })).toEqual({ id: 1, n: 7 });
      } finally {
        await app.close();
      }
    });
  } else {
    it('refuses an array column by name', async () => {
      const entity = thing({ columns: { tags: { type: 'text', array: true } } });
      await expect(startCrud(target, [entity], unsynchronized)).rejects.toThrow(/tags has array: true/);
    });
  }

  if (target.family === 'mysql') {
    it('never gives another row for a key that the table does not auto-increment', async () => {
      const entity = thing({ columns: { id: { type: 'int', primary: true, generated: true } } });
      const setup = ['create table thing (id int primary key default 7)', 'insert into thing values (1)'];
      const app = await startCrud(target, [entity], { ...unsynchronized, setup, typeorm: { poolSize: 1 } });
      await app.dataSource.query('do last_insert_id(1)');
      await expect(app.crud(entity).insert({}).finally(app.close)).rejects.toThrow(MappingError);
    });

    it('refuses to insert a row whose key only a default would give', async () => {
      const entity = thing({ columns: { id: { type: 'int', primary: true, default: 1 } } });
      const app = await startCrud(target, [entity]);
      await expect(app.crud(entity).insert({}).finally(app.close)).rejects.toThrow(/thing.id has no value/);
    });
  }
});
