import { afterEach, describe, expect, it } from '@jest/globals';
import type { ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModule } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import { ArteryModule, ArteryResource, CrudResource, type RegistrationOptions } from 'nestjs-artery';
import { Column, Entity, EntitySchema, PrimaryColumn, type DataSource } from 'typeorm';

const apps: TestingModule[] = [];
afterEach(async () => {
  for (const app of apps.splice(0)) await app.close();
});

async function start(...imports: NonNullable<ModuleMetadata['imports']>) {
  const app = await Test.createTestingModule({ imports: [...imports, ArteryModule.forRoot()] }).compile();
  apps.push(app);
  return app.init();
}

// TypeOrmModule keeps the entities of each DataSource name for the whole process, so each test has names of its own.
const typeOrm = (name?: string, entities: any[] = []) =>
  TypeOrmModule.forRoot({
    name,
    type: 'better-sqlite3',
    database: ':memory:',
    entities,
    autoLoadEntities: true,
    synchronize: true,
    retryAttempts: 0,
  });

const tablesOf = (app: TestingModule, name: string) =>
  app.get<DataSource>(getDataSourceToken(name)).entityMetadatas.map(({ tableName }) => tableName);

@Entity('tag')
class Tag {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { unique: true }) label!: string;
}

const TagSchema = new EntitySchema<Tag>({
  name: 'tag',
  columns: { id: { type: 'int', primary: true }, label: { type: 'varchar' } },
  indices: [{ columns: ['label'] }],
});

@ArteryResource({ entity: Tag })
class Tags extends CrudResource<Tag> {}

@ArteryResource({ entity: TagSchema })
class SchemaTags extends CrudResource<Tag> {}

describe('autoLoadEntities', () => {
  it('knows the entity of a resource in forFeature', async () => {
    const app = await start(typeOrm(), ArteryModule.forFeature([Tags]));

    expect(await app.get(Tags).insert({ id: 1, label: 'jazz' })).toEqual({ id: 1, label: 'jazz' });
  });

  it.each([
    ['a class', Tags, []],
    ['a class that entities lists too', Tags, [Tag]],
    ['an EntitySchema', SchemaTags, []],
    ['an EntitySchema that entities lists too', SchemaTags, [TagSchema]],
  ])("gives %s to the resource's DataSource once, and to no other", async (name, resource, listed) => {
    const feature = ArteryModule.forFeature([resource], { dataSource: name });
    const app = await start(feature, typeOrm(name, listed), typeOrm('other'));

    expect(tablesOf(app, name)).toEqual(['tag']);
    expect(tablesOf(app, 'other')).toEqual([]);
    expect(await app.get(resource).count()).toBe(0);
  });

  class OwnFactory {
    createHandler = () => async () => 0;
  }

  it.each<[string, RegistrationOptions]>([
    ['is lazy', { lazy: true }],
    ['has a factory of its own', { factory: OwnFactory }],
  ])('does not know the entity of a resource that %s', async (name, options) => {
    const app = await start(typeOrm(name), ArteryModule.forFeature([Tags], { ...options, dataSource: name }));

    expect(tablesOf(app, name)).toEqual([]);
  });

  it('leaves a module whose resources are overridden free of any database', async () => {
    const app = await Test.createTestingModule({ imports: [ArteryModule.forFeature([Tags])] })
      .overrideProvider(Tags)
      .useValue({ count: async () => 7 })
      .compile();

    expect(await app.get(Tags).count()).toBe(7);
  });
});
