import { readFileSync } from 'node:fs';
import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { ArteryTenancy, ArteryVerifier, QueryTemplate, sql } from 'nestjs-artery';
import request from 'supertest';
import { describeOn, postgres } from '../support/index.js';
import { AppModule, Invoice, InvoiceResource } from './invoice.example.js';
import { useOrdinaryRole } from './policy.fixture.js';

const page = readFileSync('docs/tenancy.md', 'utf8');
const firstBlock = (language: string) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(page)![1];

describeOn([postgres], 'the example of docs/tenancy.md', () => {
  const role = useOrdinaryRole((name) => [firstBlock('sql').replaceAll('app_role', name)]);
  let app: INestApplication;
  beforeAll(async () => {
    const imports = [TypeOrmModule.forRoot({ ...role.typeorm, entities: [Invoice] } as object), AppModule];
    app = await (await Test.createTestingModule({ imports }).compile()).createNestApplication().init();
  });
  afterAll(() => app?.close());

  it('is the code that runs here', () => {
    expect(firstBlock('ts')).toBe(readFileSync('test/tenancy/invoice.example.ts', 'utf8'));
  });

  it('takes the tenant from a header to a policy', async () => {
    const http = () => request(app.getHttpServer());
    await http().post('/invoices').set('x-tenant', 'acme').send({ cents: 100 }).expect(201);
    await http().post('/invoices').set('x-tenant', 'globex').send({ cents: 5 }).expect(201);
    await http().post('/invoices').set('x-tenant', 'globex').send({ cents: 7, tenantId: 'acme' }).expect(403);

    await http()
      .get('/invoices')
      .set('x-tenant', 'acme')
      .expect(200, [{ id: 1, tenantId: 'acme', cents: 100 }]);
    expect((await http().get('/invoices').expect(403)).body.code).toBe('ARTERY_TENANT');
    await app.get(ArteryTenancy).run('globex', async () => {
      expect(await app.get(InvoiceResource).revenue()).toBe(5);
      expect(await app.get(QueryTemplate).values(sql`select cents from invoice`)).toEqual([5]);
    });
    const { problems, warnings } = await app.get(ArteryVerifier).verify();
    expect([problems, warnings]).toEqual([[], []]);
  });
});
