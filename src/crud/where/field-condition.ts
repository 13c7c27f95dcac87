import type { FindOperator } from 'typeorm';
import type { Dialect } from '../../dialect/dialect.js';
import type { SpecialOperator } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { MAX_ELEMENTS } from '../../sql/limits.js';
import { toJson } from '../../sql/to-json.js';
import { allOf, anyOf, bind } from '../clause.js';
import type { Field } from '../model/field.js';
import { isFindOperator } from '../typeorm.internals.js';
import { rawCondition } from './raw-condition.js';

const MAX_DEPTH = 100;
/** The most values of `In` that are each matched by how they read. A longer list is compared with `=`, as one value. */
const MAX_LOOSE = 1000;
const COMPARISONS = { lessThan: '<', lessThanOrEqual: '<=', moreThan: '>', moreThanOrEqual: '>=' };

export function deeper(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  throw new InvalidArgumentError(`The where is nested more than ${MAX_DEPTH} deep. Flatten it: And and Or take lists.`);
}

export function undefinedInWhere(subject: string): InvalidArgumentError {
  return new InvalidArgumentError(
    `${subject} is undefined in the where. Pass null for IS NULL, or leave the property out to match any value. ` +
      'A read with the option skipUndefined leaves out each property that is undefined, but not an operator.',
  );
}

/** Writes the condition that a value or a find operator puts on one column. */
export class FieldCondition {
  /** The condition that was written may be true where the column is NULL. */
  mayMatchNull = false;

  /** `column` is the SQL that stands for the field, and `qualified` the same for use inside a subquery. */
  constructor(
    private readonly field: Field,
    private readonly sql: { readonly column: string; readonly qualified: string },
    private readonly dialect: Dialect,
    private readonly values: unknown[],
  ) {}

  of(value: unknown, depth: number): string {
    const { name, maxParameters } = this.dialect;
    if (this.values.length > maxParameters) {
      throw new InvalidArgumentError(
        `The where binds more than the ${maxParameters} values that ${name} takes. Use In.`,
      );
    }
    if (isFindOperator(value)) return this.operator(value, deeper(depth));
    const cell = this.cell(value);
    if (cell === null) this.mayMatchNull = true;
    return this.field.matches(this.sql.column, cell, this.values);
  }

  private operator(operator: FindOperator<unknown>, depth: number): string {
    // `value` recurses through every nested operator, however many there are.
    const { type, child } = operator;
    if (type === 'not') return `not (${this.of(child ?? operator.value, depth)})`;
    if (child) throw this.refuse(type, 'a value, not another operator');
    const { value } = operator;
    const { column } = this.sql;
    switch (type) {
      case 'and':
      case 'or': {
        const parts = this.list(type, value).map((part) => this.of(part, depth));
        if (parts.length === 0) throw this.refuse(type, 'at least one operator');
        return type === 'and' ? allOf(parts) : anyOf(parts);
      }
      case 'equal':
        return this.of(value, depth);
      case 'isNull':
        return this.of(null, depth);
      case 'lessThan':
      case 'lessThanOrEqual':
      case 'moreThan':
      case 'moreThanOrEqual':
        return this.compare(COMPARISONS[type], this.operand(type, value));
      case 'between': {
        const [from, to] = this.list(type, value);
        return allOf([this.compare('>=', this.operand(type, from)), this.compare('<=', this.operand(type, to))]);
      }
      case 'in':
      case 'any':
        return this.among(this.list(type, value).map((item) => this.cell(item)));
      case 'like':
        return `${column} like ${bind(this.values, this.pattern(type, value))}`;
      case 'ilike':
        return this.special(type, this.pattern(type, value));
      case 'jsonContains': {
        const part = this.field.transform(this.defined(value));
        return this.special(type, typeof part === 'string' ? part : toJson(part, 'The value of JsonContains'));
      }
      case 'arrayContains':
      case 'arrayContainedBy':
      case 'arrayOverlap':
        if (!this.field.column.isArray) throw this.refuse(type, 'a column that has array: true');
        return this.special(type, this.operand(type, value));
      case 'raw':
        this.mayMatchNull = true;
        return rawCondition(operator, this.sql.qualified, this.dialect.syntax, this.values);
      default:
        throw new InvalidArgumentError(`The find operator "${String(type)}" is not known. Write it with Raw.`);
    }
  }

  private among(cells: readonly unknown[]): string {
    const present = cells.filter((cell) => cell !== null);
    const { field, values } = this;
    const { column } = this.sql;
    const { alike } = field.syntax;
    const isLoose = present.some((cell) => alike?.applies(cell)) && present.length <= MAX_LOOSE;
    const conditions =
      field.isListable && present.length > 0 && !isLoose
        ? [`${column} in (${bind(values, present)})`]
        : present.map((cell) => field.matches(column, cell, values));
    if (present.length < cells.length) conditions.push(`${this.sql.column} is null`);
    // `Not(In([]))` is true of NULL too.
    if (present.length < cells.length || cells.length === 0) this.mayMatchNull = true;
    return anyOf(conditions);
  }

  private compare(operator: string, cell: unknown): string {
    return this.field.compare(this.sql.column, operator, cell, this.values);
  }

  private special(type: SpecialOperator, cell: unknown): string {
    const condition = this.dialect.writes.operator(type, this.sql.column, `(${bind(this.values, cell)})`);
    if (condition !== undefined) return condition;
    throw new InvalidArgumentError(`${this.dialect.name} has no operator for ${nameOf(type)}. Write it with Raw.`);
  }

  private cell(value: unknown): unknown {
    return value === null ? null : this.defined(this.field.cellOf(this.defined(value)));
  }

  private operand(type: string, value: unknown): unknown {
    const cell = this.cell(value);
    if (cell === null) throw this.refuse(type, 'a value, since nothing compares with null');
    return cell;
  }

  private pattern(type: string, value: unknown): string {
    const pattern = this.field.transform(this.defined(value));
    if (typeof pattern === 'string') return pattern;
    throw this.refuse(type, `a string, not ${describeValue(pattern)}`);
  }

  private list(type: string, value: unknown): unknown[] {
    const list = this.defined(value);
    if (!Array.isArray(list)) throw this.refuse(type, `an array, not ${describeValue(value)}`);
    if (list.length > MAX_ELEMENTS) throw this.refuse(type, `at most ${MAX_ELEMENTS} elements`);
    return Array.from(list as unknown[]);
  }

  private defined(value: unknown): unknown {
    if (value === undefined) throw undefinedInWhere(this.field.subject);
    return value;
  }

  private refuse(type: string, expected: string): InvalidArgumentError {
    return new InvalidArgumentError(`${nameOf(type)} on ${this.field.subject} takes ${expected}.`);
  }
}

function nameOf(type: string): string {
  return type === 'ilike' ? 'ILike' : type[0].toUpperCase() + type.slice(1);
}
