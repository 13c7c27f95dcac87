import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Logger, Param, type INestApplication } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { Test } from '@nestjs/testing';
import * as artery from 'nestjs-artery';
import { lastValueFrom, type Observable } from 'rxjs';

const STATUSES = {
  InvalidArgumentError: 400,
  NotNullViolationError: 400,
  CheckViolationError: 400,
  TenantError: 403,
  NotFoundError: 404,
  UniqueViolationError: 409,
  ForeignKeyViolationError: 409,
  OptimisticLockError: 409,
  SerializationError: 409,
  QueryTimeoutError: 503,
  ConnectionError: 503,
  DatabaseError: 500,
  DefinitionError: 500,
  MappingError: 500,
  TooManyRowsError: 500,
  TransactionError: 500,
};
type Name = keyof typeof STATUSES;

const errorNamed = (name: Name) => new artery[name]('select * from vault', { statement: 'VaultResource.all' });

@Controller()
class FailingController {
  @Get('unknown-outcome')
  unknownOutcome() {
    throw new artery.ConnectionError('lost', { outcomeUnknown: true });
  }

  @Get('foreign')
  foreign() {
    throw new Error('not from Artery');
  }

  @Get(':name')
  named(@Param('name') name: Name) {
    throw errorNamed(name);
  }
}

const logged = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
beforeEach(() => void logged.mockClear());

describe.each<[string, ((app: INestApplication) => artery.ArteryExceptionFilter)?]>([
  ['as APP_FILTER', undefined],
  ['made with the adapter', (app) => new artery.ArteryExceptionFilter(app.getHttpAdapter())],
  ['made with nothing', () => new artery.ArteryExceptionFilter()],
])('ArteryExceptionFilter %s', (_, make) => {
  let app: INestApplication;
  const get = async (path: string) => {
    const response = await fetch(`${await app.getUrl()}/${path}`);
    return { status: response.status, body: await response.json() };
  };

  beforeAll(async () => {
    const providers = make ? [] : [{ provide: APP_FILTER, useClass: artery.ArteryExceptionFilter }];
    app = (
      await Test.createTestingModule({ controllers: [FailingController], providers }).compile()
    ).createNestApplication();
    if (make) app.useGlobalFilters(make(app));
    await app.listen(0, '127.0.0.1');
  });
  afterAll(() => app.close());

  it.each(Object.entries(STATUSES))('answers a %s with %d, and shows no SQL', async (name, statusCode) => {
    const { status, body } = await get(name);

    expect(status).toBe(statusCode);
    expect(body).toMatchObject({ statusCode, code: errorNamed(name as Name).code });
    expect(JSON.stringify(body)).not.toMatch(/vault/i);
    expect(logged).toHaveBeenCalledTimes(statusCode >= 500 ? 1 : 0);
  });

  it('does not invite a retry of a write whose outcome is unknown', async () => {
    expect(await get('unknown-outcome')).toMatchObject({
      status: 500,
      body: { message: expect.stringContaining('may or may not') },
    });
  });

  it('leaves other errors to Nest', async () => {
    expect((await get('foreign')).body).toEqual({ statusCode: 500, message: 'Internal server error' });
  });
});

describe('ArteryExceptionFilter', () => {
  const hostOf = (type: string) => {
    const host = new ExecutionContextHost([{}, 'the response']);
    host.setType(type);
    return host;
  };

  it('touches the response only through the HTTP adapter', () => {
    const adapter = { isHeadersSent: () => false, reply: jest.fn() };
    new artery.ArteryExceptionFilter(adapter as any).catch(errorNamed('NotFoundError'), hostOf('http'));

    expect(adapter.reply.mock.calls).toEqual([['the response', expect.objectContaining({ error: 'Not Found' }), 404]]);
  });

  it('gives a microservice and GraphQL the same answer in their own way', async () => {
    const handle = (type: string) =>
      new artery.ArteryExceptionFilter().catch(errorNamed('NotFoundError'), hostOf(type));

    await expect(lastValueFrom(handle('rpc') as Observable<never>)).rejects.toMatchObject({ statusCode: 404 });
    expect(() => handle('graphql')).toThrow('The record does not exist.');
  });
});

describe('the table of errors in the docs', () => {
  it('has every error class with its code and status', () => {
    const page = readFileSync(new URL('../../docs/errors.md', import.meta.url), 'utf8');
    const exported = Object.keys(artery).filter(
      (name) => (artery as any)[name].prototype instanceof artery.ArteryError,
    );

    expect(exported.sort()).toEqual(Object.keys(STATUSES).sort());
    for (const name of exported as Name[]) {
      expect(page).toMatch(new RegExp(`\`${name}\` +\\| \`${errorNamed(name).code}\` +\\| ${STATUSES[name]} `));
    }
  });
});
