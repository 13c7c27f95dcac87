import { DefinitionError } from '../../errors/usage.errors.js';
import type { Crud } from '../crud.js';
import { checkOptions } from '../input/check-options.js';
import { readKey } from '../input/read-values.js';
import { writeCondition } from '../where/where-compiler.js';
import { type ConditionOf, Removal } from '../write/removal.js';
import { crudMember, type CrudStatement } from './crud-member.js';

export const deleteById = crudMember((crud) => deletion(crud, (id) => byId(crud, id)));

export const deleteWhere = crudMember((crud) =>
  deletion(crud, (where) => (alias) => writeCondition(alias, crud.dialect, where)),
);

export const restoreById = crudMember((crud) => {
  const { table, statements } = crud;
  const recovery = new Removal(crud, 'Recover');
  return {
    run(id): Promise<number> {
      if (statements.filters.softDelete) return recovery.run(byId(crud, id));
      throw new DefinitionError(
        `${table.entity.name} has no @DeleteDateColumn, and its resource no option softDelete, so its deletes cannot be undone.`,
      );
    },
    samples: () => (statements.filters.softDelete ? [recovery.sample()] : []),
  };
});

function byId({ table }: Crud, id: unknown): ConditionOf {
  const key = readKey(table, id);
  return (alias) => alias.hasId(key);
}

function deletion(crud: Crud, conditionOf: (argument: unknown) => ConditionOf): CrudStatement {
  const [hard, soft] = [new Removal(crud, 'Remove'), new Removal(crud, 'SoftRemove')];
  const usual = (): Removal => (crud.statements.filters.softDelete ? soft : hard);
  return {
    run: (argument, options) => (checkOptions(options, ['hard']).hard ? hard : usual()).run(conditionOf(argument)),
    samples: () => [usual().sample()],
  };
}
