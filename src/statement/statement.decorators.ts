// This folder turns a member that carries SQL into a function. A decorator in this file records the SQL, and at
// start-up declared-statement.ts compiles it into a handler that calls a template. The *.types.ts files make the
// compiler refuse a member whose type does not fit its SQL.
import { Logger } from '@nestjs/common';
import { NAMES, oneOf, type Rules } from '../errors/option-rules.js';
import { isRecord } from '../sql/value-kind.js';
import { assertCallable } from '../template/call-procedure.js';
import { keyClause } from '../template/generated-key.js';
import { assertWrappable } from '../template/paging/layout.js';
import type { PageRequest, ScrollRequest } from '../template/paging/page.js';
import { assertReturns, forItem, itemsOf } from '../template/update.template.js';
import type {
  CallDecorator,
  InsertDecorator,
  SelectDecorator,
  SelectOneDecorator,
  SelectPageDecorator,
  SelectScrollDecorator,
  SelectStreamDecorator,
  SelectValueDecorator,
  SelectValuesDecorator,
  WriteDecorator,
} from './declaration.types.js';
import { DeclaredStatement, type StatementKind } from './declared-statement.js';
import { type StatementUse, Statement } from './statement-member.js';
import type { StatementOptions } from './statement-options.js';

const logger = new Logger('Artery');

/** The options of the reads whose rows can be entities. */
const ENTITY_RULES: Rules = { relations: ['an object such as { artist: true }', isRecord] };

function decoratorOf<Decorator>(kind: StatementKind): Decorator {
  return ((sql: unknown, options?: StatementOptions) =>
    Statement(new DeclaredStatement(kind, sql, options))) as Decorator;
}

function read(decorator: string, method: 'rows' | 'one' | 'value' | 'values' | 'stream'): StatementKind {
  return {
    decorator,
    refuses: ['returning', 'batch', 'sortable'],
    rules: method === 'value' || method === 'values' ? undefined : ENTITY_RULES,
    streams: method === 'stream',
    use: () => (method === 'value' || method === 'values' ? 'value' : 'rows'),
    serve:
      ({ queries, source, options }) =>
      (args) =>
        queries[method](source.fragmentOf(args), options),
  };
}

function pagedRead(decorator: string, method: 'page' | 'scroll'): StatementKind {
  return {
    decorator,
    refuses: ['returning', 'batch', 'allRows'],
    rules: ENTITY_RULES,
    paged: true,
    use: () => method,
    check: (traits) => assertWrappable(traits, method),
    serve:
      ({ queries, source, options }) =>
      (args) => {
        const [fragment, request] = source.pagedOf(args);
        return queries[method](fragment, request as PageRequest & ScrollRequest, options);
      },
  };
}

function write(decorator: string): StatementKind {
  return {
    decorator,
    refuses: ['sortable', 'replica'],
    rules: decorator === '@Insert' ? undefined : { returning: oneOf('rows', 'one', 'value') },
    use: ({ returning }): StatementUse => (returning === 'one' ? 'rows' : (returning ?? 'count')),
    check(traits, resolved) {
      const { options } = resolved;
      if (options.returning === 'key') keyClause(resolved, traits);
      assertReturns(options, traits);
      if (!traits.returning || options.returning) return;
      logger.warn(
        `${options.statement} has a RETURNING clause but no option returning, so it gives the number of rows.`,
      );
    },
    serve({ updates, source, options, batch }) {
      if (!batch) return (args) => updates.execute(source.fragmentOf(args), options);
      return ([list, ...shared]) => {
        const items = itemsOf(list as Iterable<unknown>);
        return updates.batch(
          items.map((item, index) => forItem(index, () => source.fragmentOf([item, ...shared]))),
          options,
        );
      };
    },
  };
}

const CALL: StatementKind = {
  decorator: '@Call',
  refuses: ['returning', 'batch', 'sortable', 'replica', 'allRows'],
  rules: { out: NAMES },
  use: () => 'call',
  check: (traits, { database }, { out }) => assertCallable(database.dialect, traits, out),
  serve:
    ({ updates, source, options }) =>
    (args) =>
      updates.call(source.fragmentOf(args), options),
};

/**
 * Declares a query that gives all its rows. The SQL is a string in which each `:name` is a bound argument, or a
 * function that builds it with the `sql` tag.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource {
 *   \@Select('select * from track where album_id = :albumId')
 *   byAlbum!: (albumId: number) => Promise<Track[]>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL.
 * @throws DatabaseError from a call that the database refuses.
 */
export const Select = decoratorOf<SelectDecorator>(read('@Select', 'rows'));

/**
 * Declares a query that gives its one row, or `null` if there is none.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource {
 *   \@SelectOne('select * from track where album_id = :albumId and name = :name')
 *   named!: (args: { albumId: number; name: string }) => Promise<Track | null>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws TooManyRowsError from a call that finds a second row.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL.
 * @throws DatabaseError from a call that the database refuses.
 */
export const SelectOne = decoratorOf<SelectOneDecorator>(read('@SelectOne', 'one'));

/**
 * Declares a query that gives the first column of its one row, or `null` if there is no row.
 *
 * @example
 * ```ts
 * \@ArteryResource()
 * class TrackResource {
 *   \@SelectValue('select count(*) from track where album_id = :albumId')
 *   countOn!: (albumId: number) => Promise<number>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws TooManyRowsError from a call that finds a second row.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL.
 * @throws DatabaseError from a call that the database refuses.
 */
export const SelectValue = decoratorOf<SelectValueDecorator>(read('@SelectValue', 'value'));

/**
 * Declares a query that gives the first column of each row.
 *
 * @example
 * ```ts
 * \@ArteryResource()
 * class TrackResource {
 *   \@SelectValues('select name from track where album_id = :albumId')
 *   names!: (albumId: number) => Promise<string[]>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL.
 * @throws DatabaseError from a call that the database refuses.
 */
export const SelectValues = decoratorOf<SelectValuesDecorator>(read('@SelectValues', 'values'));

/**
 * Declares a query that gives its rows one at a time, for a `for await` loop. It reads them from the database no faster
 * than the loop takes them.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource {
 *   \@SelectStream('select * from track order by track_id')
 *   each!: () => AsyncIterable<Track>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws InvalidArgumentError from the loop, if the arguments do not fit the SQL.
 * @throws DatabaseError from the loop, if the database refuses the statement.
 */
export const SelectStream = decoratorOf<SelectStreamDecorator>(read('@SelectStream', 'stream'));

/**
 * Declares a query that gives one numbered `Page` of its rows, with their total. Write it with no `limit`, and pass a
 * `PageRequest` as the last argument.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource {
 *   \@SelectPage('select * from track where genre_id = :genreId', { sortable: ['name'] })
 *   ofGenre!: (genreId: number, request?: PageRequest) => Promise<Page<Track>>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong, or the statement writes or locks.
 * @throws InvalidArgumentError from a call with wrong arguments, such as a sort that is not `sortable`.
 * @throws DatabaseError from a call that the database refuses.
 */
export const SelectPage = decoratorOf<SelectPageDecorator>(pagedRead('@SelectPage', 'page'));

/**
 * Declares a query that gives the rows after a cursor, as a `Scroll`. Write it with no `limit`, and pass a
 * `ScrollRequest` as the last argument. The rows need a key: the entity's primary key, or the option `key`.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource {
 *   \@SelectScroll('select * from track', { sortable: ['name'] })
 *   feed!: (request?: ScrollRequest) => Promise<Scroll<Track>>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong, or the statement writes or locks.
 * @throws InvalidArgumentError from a call with wrong arguments, such as a cursor of another sort.
 * @throws DatabaseError from a call that the database refuses.
 */
export const SelectScroll = decoratorOf<SelectScrollDecorator>(pagedRead('@SelectScroll', 'scroll'));

/**
 * Declares an insert. It gives the number of rows inserted, or what the option `returning` asks for.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource {
 *   \@Insert('insert into track (name) values (:name)', { returning: 'key' })
 *   add!: (name: string) => Promise<number>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL.
 * @throws DatabaseError from a call that the database refuses, such as a `UniqueViolationError`.
 */
export const Insert = decoratorOf<InsertDecorator>(write('@Insert'));

/**
 * Declares an update. It gives the number of rows matched, or what the option `returning` asks for.
 *
 * @example
 * ```ts
 * \@ArteryResource()
 * class TrackResource {
 *   \@Update('update track set unit_price = :price where track_id in (:ids)')
 *   reprice!: (args: { ids: number[]; price: string }) => Promise<number>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL, or whose `sql.where` comes out empty.
 * @throws DatabaseError from a call that the database refuses, such as a `CheckViolationError`.
 */
export const Update = decoratorOf<WriteDecorator>(write('@Update'));

/**
 * Declares a delete. It gives the number of rows deleted, or what the option `returning` asks for.
 *
 * @example
 * ```ts
 * \@ArteryResource()
 * class TrackResource {
 *   \@Delete('delete from track where album_id = :albumId')
 *   clearAlbum!: (albumId: number) => Promise<number>;
 * }
 * ```
 * @throws DefinitionError at start-up, if the declaration is wrong.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL, or whose `sql.where` comes out empty.
 * @throws DatabaseError from a call that the database refuses, such as a `ForeignKeyViolationError`.
 */
export const Delete = decoratorOf<WriteDecorator>(write('@Delete'));

/**
 * Declares a call of a stored procedure. It gives the result sets and the OUT parameters, and counts as a write.
 *
 * @example
 * ```ts
 * \@ArteryResource()
 * class OrderResource {
 *   \@Call('call place_order(:customerId, :orderId)', { out: ['orderId'] })
 *   place!: (customerId: number) => Promise<CallResult<{ trackId: number }, { orderId: number }>>;
 * }
 * ```
 * @throws DefinitionError at start-up on SQLite, and for a name in `out` that the SQL lacks.
 * @throws InvalidArgumentError from a call whose arguments do not fit the SQL.
 * @throws DatabaseError from a call that the database refuses.
 */
export const Call = decoratorOf<CallDecorator>(CALL);
