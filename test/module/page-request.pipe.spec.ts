import { parse } from 'node:querystring';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Query } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { InvalidArgumentError, PageRequestPipe } from 'nestjs-artery';
import request from 'supertest';

const read = (query: string) => new PageRequestPipe().transform(parse(query));

describe('PageRequestPipe', () => {
  it.each([
    ['', {}],
    ['page=2&size=50&genre=1', { page: 2, size: 50 }],
    ['page=&size=&sort=&count=&after=', {}],
    ['page=%202%20&size=+05', { page: 2, size: 5 }],
    ['count=FALSE', { count: false }],
    ['after=abc&size=1&size=1', { after: 'abc', size: 1 }],
    ['sort=-name,id', { sort: ['-name', 'id'] }],
    ['sort=+name, -id,', { sort: ['name', '-id'] }],
    ['sort=name&sort=-id', { sort: ['name', '-id'] }],
    ['sort[]=name&sort[]=id', { sort: ['name', 'id'] }],
    ['sort=name,desc&sort=id,ASC', { sort: ['-name', 'id'] }],
    ['sort=name,id,desc', { sort: ['-name', '-id'] }],
    ['sort=name,desc,id', { sort: ['-name', 'id'] }],
    ['sort=name:DESC,id:asc', { sort: ['-name', 'id'] }],
    ['sort=name desc', { sort: ['-name'] }],
    ['sort=desc', { sort: ['desc'] }],
  ])('reads ?%s', (query, expected) => {
    expect(read(query)).toStrictEqual(expected);
  });

  it.each([
    'page=0',
    'page=-1',
    'size=1.5',
    'size=1e3',
    'page=abc',
    'page=1&page=2',
    'count=maybe',
    'sort=name:up',
    'sort=-name,desc',
  ])('refuses ?%s by name', (query) => {
    expect(() => read(query)).toThrow(InvalidArgumentError);
    expect(() => read(query)).toThrow(query.split('=')[0]);
  });

  it('refuses an object where text belongs', () => {
    expect(() => new PageRequestPipe().transform({ sort: { name: 'desc' } })).toThrow(/plain text/);
  });

  it('answers 400 in an app that has no exception filter', async () => {
    @Controller()
    class Echo {
      @Get()
      echo(@Query(PageRequestPipe) query: object) {
        return query;
      }
    }
    const app = (await Test.createTestingModule({ controllers: [Echo] }).compile()).createNestApplication({
      logger: false,
    });
    await app.listen(0, '127.0.0.1');
    try {
      await request(await app.getUrl())
        .get('/?page=2')
        .expect(200, { page: 2 });
      await request(await app.getUrl())
        .get('/?page=0')
        .expect(400, /positive whole number/);
    } finally {
      await app.close();
    }
  });
});
