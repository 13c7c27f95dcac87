// This folder has the members of CrudResource, grouped by what they do. Each checks its arguments, gets its SQL from
// the statement builder, and runs it through a template or the classes in write/.
import { attributeError } from '../../errors/attribute-error.js';
import type { Sql } from '../../sql/fragment.js';
import type { CompiledStatement, StatementCheck, StatementMember } from '../../statement/statement-member.js';
import { Crud } from '../crud.js';
import { withAdvice } from '../input/typeorm-habits.js';
import { softDeleteWarnings } from '../soft-delete-warnings.js';

export interface CrudStatement {
  /** Its arguments come from the caller unchecked. */
  run(...args: unknown[]): Promise<unknown>;
  /** It stores values, so that the table's catalog must be read first, and the values copied and checked. */
  readonly stores?: boolean;
  /** Statements like those that it runs, for the start-up check. */
  samples(): Sql[];
}

/** A member that gives a promise, and so rejects where its arguments are wrong. */
export function crudMember(build: (crud: Crud) => CrudStatement): StatementMember {
  return {
    compile(context): CompiledStatement {
      const crud = new Crud(context);
      const statement = build(crud);
      const member = context.statement.slice(context.statement.lastIndexOf('.') + 1);
      const needsCatalog = statement.stores ?? crud.table.fields.some((field) => field.needsCatalog);
      const run = (args: unknown[]): Promise<unknown> =>
        needsCatalog ? crud.withCatalog(() => statement.run(...args)) : statement.run(...args);
      const revisedSamples = async (): Promise<Sql[]> => {
        const { catalog } = crud.table;
        if (!catalog.isCurrent()) await crud.readCatalog();
        // A migration may still run between the start-up check and the first call.
        catalog.forget();
        return crud.database.tenancy?.acrossTenants(() => statement.samples()) ?? statement.samples();
      };
      return {
        async handler(...args: unknown[]): Promise<unknown> {
          try {
            return await (statement.stores ? crud.database.inTurn(() => run(args)) : run(args));
          } catch (error) {
            throw attributeError(withAdvice(error, member, args, crud.table), context.statement);
          }
        },
        checks: () => [
          ...statement.samples().map((fragment, at): StatementCheck => ({
            fragment,
            options: crud.plainOptions,
            use: 'generated',
            revise: statement.stores ? async (): Promise<Sql | undefined> => (await revisedSamples())[at] : undefined,
          })),
          // These are about the whole resource, so one member is enough to ask for them.
          ...(member === 'restoreById' ? [{ warnings: () => softDeleteWarnings(crud), ofResource: true }] : []),
        ],
      };
    },
  };
}
