import { expect, it } from '@jest/globals';
import { MappingError, sql, type TemplateOptions } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';

const JOINS = 'from author a left join book b on b.author_id = a.id';
const SIBLINGS = `select a.id, b.id as "books[].id", t.tag as "tags[].tag" ${JOINS} left join tag t on t.author_id = a.id
  where a.id = 2 order by b.id, t.tag`;
const DEEP = `select a.id, b.id as "books[].id", c.id as "books[].peers[].id", c.title as "books[].peers[].about.title"
  ${JOINS} left join book c on c.genre = b.genre where a.id = 2 order by b.id, c.id`;

describeEachDatabase('nested rows', (target) => {
  const library = useLibrary(target, {
    setup: ['create table tag (author_id int, tag varchar(9))', `insert into tag values (2, 'new'), (2, 'old')`],
  });
  const rows = (text: string, options?: TemplateOptions) => library.queries.rows<any>(sql.unsafe(text), options);

  it('fill objects, with null for a missed join', async () => {
    expect(
      await rows(
        `select a.name, b.id as "last_book.id", b.genre as "last_book.main_genre" ${JOINS} and b.id = 5 order by a.id`,
      ),
    ).toEqual([
      { name: 'Ann', lastBook: null },
      { name: 'Bob', lastBook: { id: 5, mainGenre: null } },
      { name: 'Cy', lastBook: null },
    ]);
  });

  it('fill lists, where two equal children are still two', async () => {
    expect(
      await rows(`select a.name, b.stock as "books[].stock" ${JOINS} order by a.id, b.id`, { key: 'name' }),
    ).toEqual([
      { name: 'Ann', books: [{ stock: 0 }, { stock: 5 }, { stock: 5 }] },
      { name: 'Bob', books: [{ stock: 5 }, { stock: 2 }] },
      { name: 'Cy', books: [] },
    ]);
  });

  it('tell a missed join by its key, where another column has a value', async () => {
    const text = `select a.id, b.id as "books[].id", coalesce(b.stock, 0) as "books[].stock" ${JOINS} where a.id = 3`;
    expect(await rows(text, { key: ['id', 'books[].id'] })).toEqual([{ id: 3, books: [] }]);
  });

  it('do not multiply sibling lists', async () => {
    expect(await rows(SIBLINGS, { key: ['id', 'books[].id', 'tags[].tag'] })).toEqual([
      { id: 2, books: [{ id: 4 }, { id: 5 }], tags: [{ tag: 'new' }, { tag: 'old' }] },
    ]);
  });

  it('nest to any depth', async () => {
    const peers = [
      { id: 3, about: { title: '50%' } },
      { id: 4, about: { title: '500' } },
    ];
    expect(await rows(DEEP, { key: ['id', 'books[].id'] })).toEqual([
      {
        id: 2,
        books: [
          { id: 4, peers },
          { id: 5, peers: [] },
        ],
      },
    ]);
  });

  it('group by a key of several columns, NULL included', async () => {
    const text = 'select author_id, genre, id as "shelf.books[].id" from book order by id';
    const groups = await rows(text, { key: ['authorId', 'genre'] });
    expect(groups.map(({ shelf }) => shelf.books.map((book: any) => book.id))).toEqual([[1, 2], [3], [4], [5]]);
  });

  it('count as one row for a statement that promises one', async () => {
    const author = await library.queries.one<any>(
      sql.unsafe(`select a.id, b.id as "books[].id" ${JOINS} where a.id = 1`),
    );
    expect(author.books).toHaveLength(3);
  });

  it('leave an expression with a dot in its name flat', async () => {
    expect(Object.values((await rows('select max(book.id) from book'))[0])).toEqual([5]);
  });

  it.each<[string, string, RegExp, TemplateOptions?]>([
    ['sibling lists with no keys', SIBLINGS, /need a key for books\[\] and tags\[\]/],
    ['lists within lists with no key', DEEP, /need a key for books\[\]\./],
    ['a parent with no key', `select a.name, b.id as "books[].id" ${JOINS}`, /need a key for the row/],
    ['a key that is not selected', SIBLINGS, /names nothing.*Its properties are: id, books\[\].id/, { key: 'nothing' }],
    ['a key that would hide a value', `select a.id, b.title, b.id as "books[].id" ${JOINS}`, /differ in "title"/],
    ['two columns of one name', `select a.id, b.id ${JOINS} where 1 = 0`, /"id" \(column 1\) and "id" \(column 2\)/],
    ['two names of one property', 'select author_id, id as "authorId" from book', /map to one property, authorId/],
    ['a value and an object', 'select id as a, id as "a.b" from book', /map to one property, a\./],
    ['an object and a list', 'select id, id as "a.b", id as "a[].c" from book', /map to one property, a\./],
    ['a list with no property', 'select id, id as "a[]" from book', /names a list/],
  ])('refuse %s', async (_, text, message, options = undefined) => {
    const error = await rows(text, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(MappingError);
    expect(error.message).toMatch(message);
  });
});
