import { Logger } from '@nestjs/common';
import { assertWrappable } from '../template/paging/layout.js';
import type { PageRequest, ScrollRequest } from '../template/paging/page.js';
import { assertReturns, forItem, itemsOf } from '../template/update.template.js';
import type {
  SelectDecorator,
  SelectOneDecorator,
  SelectPageDecorator,
  SelectScrollDecorator,
  SelectStreamDecorator,
  SelectValueDecorator,
  WriteDecorator,
} from './declaration.types.js';
import { DeclaredStatement, type StatementKind } from './declared-statement.js';
import { type StatementUse, Statement } from './statement-member.js';
import type { StatementOptions } from './statement-options.js';

const logger = new Logger('Artery');

function decoratorOf<Decorator>(kind: StatementKind): Decorator {
  return ((sql: unknown, options?: StatementOptions) =>
    Statement(new DeclaredStatement(kind, sql, options))) as Decorator;
}

function read(decorator: string, method: 'rows' | 'one' | 'value' | 'stream'): StatementKind {
  return {
    decorator,
    refuses: ['returning', 'batch', 'sortable'],
    streams: method === 'stream',
    use: () => (method === 'value' ? 'value' : 'rows'),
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
    paged: true,
    use: () => method,
    check: (traits) => assertWrappable(traits, method),
    serve:
      ({ queries, source, options }) =>
      (args) =>
        queries[method](source.fragmentOf(args), source.requestOf(args) as PageRequest & ScrollRequest, options),
  };
}

function write(decorator: string): StatementKind {
  return {
    decorator,
    refuses: ['sortable', 'replica'],
    use: ({ returning }): StatementUse =>
      returning === undefined ? 'count' : returning === 'value' ? 'value' : 'rows',
    check(traits, options) {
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

/** The member gives all the rows. */
export const Select = decoratorOf<SelectDecorator>(read('@Select', 'rows'));

/** The member gives the row, or `null`. A second row is a `TooManyRowsError`. */
export const SelectOne = decoratorOf<SelectOneDecorator>(read('@SelectOne', 'one'));

/** The member gives the first column of the one row, or `null`. */
export const SelectValue = decoratorOf<SelectValueDecorator>(read('@SelectValue', 'value'));

/** The member gives an `AsyncIterable`, which reads rows no faster than they are taken. */
export const SelectStream = decoratorOf<SelectStreamDecorator>(read('@SelectStream', 'stream'));

/** The member takes a `PageRequest` after its own arguments, and gives a `Page`. */
export const SelectPage = decoratorOf<SelectPageDecorator>(pagedRead('@SelectPage', 'page'));

/** The member takes a `ScrollRequest` after its own arguments, and gives a `Scroll`. It needs a key. */
export const SelectScroll = decoratorOf<SelectScrollDecorator>(pagedRead('@SelectScroll', 'scroll'));

/** The member gives the number of rows inserted, or what `returning` asks for. */
export const Insert = decoratorOf<WriteDecorator>(write('@Insert'));

/** The member gives the number of rows matched, or what `returning` asks for. */
export const Update = decoratorOf<WriteDecorator>(write('@Update'));

/** The member gives the number of rows deleted, or what `returning` asks for. */
export const Delete = decoratorOf<WriteDecorator>(write('@Delete'));
