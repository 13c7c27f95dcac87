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

/** The member gives all the rows. */
export const Select = decoratorOf<SelectDecorator>(read('@Select', 'rows'));

/** The member gives the row, or `null`. A second row is a `TooManyRowsError`. */
export const SelectOne = decoratorOf<SelectOneDecorator>(read('@SelectOne', 'one'));

/** The member gives the first column of the one row, or `null`. */
export const SelectValue = decoratorOf<SelectValueDecorator>(read('@SelectValue', 'value'));

/**
 * The member gives the first column of each row.
 *
 * @example
 * class TrackResource {
 *   \@SelectValues('select name from track where album_id = :albumId')
 *   names!: (albumId: number) => Promise<string[]>;
 * }
 * @throws DefinitionError at start-up for a wrong declaration. A call rejects with an `ArteryError`.
 */
export const SelectValues = decoratorOf<SelectValuesDecorator>(read('@SelectValues', 'values'));

/** The member gives an `AsyncIterable`, which reads rows no faster than they are taken. */
export const SelectStream = decoratorOf<SelectStreamDecorator>(read('@SelectStream', 'stream'));

/** The member takes a `PageRequest` after its own arguments, and gives a `Page`. */
export const SelectPage = decoratorOf<SelectPageDecorator>(pagedRead('@SelectPage', 'page'));

/** The member takes a `ScrollRequest` after its own arguments, and gives a `Scroll`. It needs a key. */
export const SelectScroll = decoratorOf<SelectScrollDecorator>(pagedRead('@SelectScroll', 'scroll'));

/** The member gives the number of rows inserted, or what `returning` asks for. */
export const Insert = decoratorOf<InsertDecorator>(write('@Insert'));

/** The member gives the number of rows matched, or what `returning` asks for. */
export const Update = decoratorOf<WriteDecorator>(write('@Update'));

/** The member gives the number of rows deleted, or what `returning` asks for. */
export const Delete = decoratorOf<WriteDecorator>(write('@Delete'));

/**
 * The member calls a stored procedure, and gives its result sets and its OUT parameters. It counts as a write.
 *
 * @example
 * class OrderResource {
 *   \@Call('call place_order(:customerId, :orderId)', { out: ['orderId'] })
 *   place!: (customerId: number) => Promise<CallResult<OrderLine, { orderId: number }>>;
 * }
 * @throws DefinitionError at start-up on SQLite, and for a name in `out` that the SQL lacks.
 */
export const Call = decoratorOf<CallDecorator>(CALL);
