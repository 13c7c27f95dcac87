import type { FindOperator } from 'typeorm';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { bind, type Clause, concat } from '../clause.js';
import type { TableAlias } from '../model/table-alias.js';
import { equalColumns, type RelationJoin } from '../relations/relation-join.js';
import type { Visibility } from '../row-filters.js';

const COUNTS: Partial<Record<string, string>> = {
  equal: '=',
  lessThan: '<',
  lessThanOrEqual: '<=',
  moreThan: '>',
  moreThanOrEqual: '>=',
};

/** Writes conditions on the rows that one relation of a row leads to. The related entity's row filters hold in each. */
export class RelatedCondition {
  /** The related table, for which the inner condition must be written. */
  readonly alias: TableAlias;
  private readonly joins: Clause | undefined;
  private readonly correlation: string;

  /** @param name An alias that no other table of the statement has. */
  constructor(
    private readonly join: RelationJoin,
    outer: TableAlias,
    name: string,
    private readonly visibility: Visibility,
  ) {
    const { target, junction, sourceFields, targetFields } = join;
    const alias = (this.alias = target.alias(name));
    if (!junction) {
      this.correlation = equalColumns(alias, targetFields, outer, sourceFields);
      return;
    }
    const links = junction.statements.alias(`${name}_junction`);
    const on = equalColumns(links, junction.toTarget, alias, targetFields);
    this.joins = { text: ` join ${links.table.name} ${links.name} on ${on}`, values: [] };
    this.correlation = equalColumns(links, junction.toSource, outer, sourceFields);
  }

  /** There is a related row, which meets `where` if that is given. */
  exists(where?: Clause): Clause {
    return concat('exists (', this.select('1', where), ')');
  }

  /** `where` holds for the one related row, or with none for a row of NULLs, as it does after a LEFT JOIN. */
  outerJoined(where: Clause): Clause {
    const { alias, join, correlation } = this;
    const on = join.target.condition(alias, { ...this.visibility, where: { text: correlation, values: [] } });
    const from = `(select 1 as n) artery_one left join ${alias.table.name} ${alias.name}`;
    return concat(`exists (select 1 from ${from} on `, on, ' where ', where, ')');
  }

  /** Compares the number of related rows, as TypeORM does for an operator on a list. */
  count(subject: string, { type, child, value }: FindOperator<unknown>): Clause {
    const operator = COUNTS[type];
    if (!operator || child || !Number.isSafeInteger(value)) throw notForList(subject);
    const values: unknown[] = [];
    return concat('(', this.select('count(*)'), { text: `) ${operator} ${bind(values, value)}`, values });
  }

  private select(list: string, where?: Clause): Clause {
    const { alias, joins, correlation } = this;
    const condition = where ? concat(`${correlation} and `, where) : concat(correlation);
    return this.join.target.subquery({ ...this.visibility, alias, list, joins, where: condition });
  }
}

export function notForList(subject: string): InvalidArgumentError {
  return new InvalidArgumentError(
    `${subject} is a list. Give it a where that one of its rows must meet, or compare its length with a whole ` +
      'number, as in Equal(0) or MoreThan(2).',
  );
}
