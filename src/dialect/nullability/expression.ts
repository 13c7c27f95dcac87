import type { A_Const, A_Expr, CaseExpr, Node, SubLink, TypeCast } from 'libpg-query';
import { call, type Evaluate } from './calls.js';
import {
  CONDITION,
  conditional,
  isNotNull,
  junction,
  not,
  noteParameter,
  operator,
  quantified,
  test,
} from './operators.js';
import { fingerprint, namesOf, nodesOf } from './parse-tree.js';
import { findColumn, findSource, type Relation, type Scope } from './scope.js';
import {
  allOf,
  anyOf,
  factsOf,
  neverNull,
  nullable,
  strict,
  traitsOf,
  unknown,
  type Value,
  type ValueType,
  whenPresent,
} from './value.js';

const CAST_TYPES: readonly (readonly [RegExp, ValueType])[] = [
  [/range$/, 'range'],
  [/^(date|time|year|interval)/, 'temporal'],
  [/^(\w*int\w*|signed|unsigned)$/, 'integer'],
  [/char|text|clob|^name$|^tsvector$/, 'text'],
  [/^(blob|binary|bytea)$/, 'blob'],
  [/^(real|float|double|numeric|decimal)/, 'real'],
];

export const evaluate: Evaluate = (node, scope) => {
  const { walk } = scope;
  const total = scope.group?.rolledUp?.(node);
  if (total) return total.value;
  const of = (operand: Node | undefined): Value => evaluate(operand!, scope);
  const shared = (name: string, operands: Node[], create: (values: Value[]) => Value): Value => {
    const values = operands.map(of);
    return walk.shared(name, values, () => create(values));
  };

  if ('ColumnRef' in node) {
    const { fields = [] } = node.ColumnRef;
    const names = namesOf(fields);
    if (names.length === fields.length) return findColumn(scope, names).value;
    return findSource(scope, names.at(-1)!)?.row ?? unknown('from a whole row');
  }
  if ('A_Const' in node) return walk.shared(fingerprint(node), [], () => constant(node.A_Const));
  if ('ParamRef' in node) return scope.parameter(node.ParamRef.number!);
  if ('A_Expr' in node) return operation(node.A_Expr, scope);
  if ('FuncCall' in node) return call(node.FuncCall, scope, evaluate);
  if ('TypeCast' in node) return cast(node.TypeCast, scope);
  if ('CaseExpr' in node) return caseOf(node.CaseExpr, scope);
  if ('SubLink' in node) return subquery(node.SubLink, scope);
  if ('CollateClause' in node) return of(node.CollateClause.arg);
  if ('NamedArgExpr' in node) return of(node.NamedArgExpr.arg);
  if ('BoolExpr' in node) {
    const { boolop, args } = node.BoolExpr;
    return shared(boolop!, args!, (parts) =>
      boolop === 'NOT_EXPR' ? not(parts[0]) : junction(boolop === 'AND_EXPR', parts),
    );
  }
  if ('NullTest' in node) {
    const { nulltesttype, arg } = node.NullTest;
    return shared(nulltesttype!, [arg!], ([value]) =>
      nulltesttype === 'IS_NULL' ? not(isNotNull(value)) : isNotNull(value),
    );
  }
  if ('BooleanTest' in node) {
    const { booltesttype: kind = 'IS_TRUE', arg } = node.BooleanTest;
    return shared(kind, [arg!], ([value]) => {
      const [yes, no] = kind.endsWith('TRUE') ? (['true', 'notTrue'] as const) : (['false', 'notFalse'] as const);
      const is = kind.endsWith('UNKNOWN')
        ? not(isNotNull(value))
        : test(
            () => factsOf(value, yes),
            () => factsOf(value, no),
          );
      return kind.includes('NOT') ? not(is) : is;
    });
  }
  if ('CoalesceExpr' in node) return shared('coalesce', node.CoalesceExpr.args!, (all) => anyOf(all, traitsOf(all)));
  if ('MinMaxExpr' in node)
    return shared(node.MinMaxExpr.op!, node.MinMaxExpr.args!, (all) => anyOf(all, traitsOf(all)));
  if ('A_ArrayExpr' in node) {
    return shared('array', node.A_ArrayExpr.elements ?? [], (all) => {
      const isNested = all.some(({ type }) => type === 'array');
      if (isNested) return { ...anyOf(all, { type: 'array' }), either: undefined, implies: undefined };
      return neverNull({ type: 'array', element: allOf(all, traitsOf(all)) });
    });
  }
  if ('A_Indirection' in node) {
    const { arg, indirection } = node.A_Indirection;
    const subscripts = nodesOf('A_Indices', indirection);
    const bounds = subscripts.flatMap(({ lidx, uidx }) => [lidx ?? [], uidx ?? []].flat());
    const isSlice = subscripts.length === indirection!.length && subscripts.every(({ is_slice }) => is_slice);
    return shared(fingerprint(indirection), [arg!, ...bounds], (all) => {
      if (isSlice) return strict(all, { type: 'array' });
      if (subscripts.length === 0) return nullable('as a field of a composite value');
      return nullable('from a subscript that finds no element', { implies: all, jsonNull: true });
    });
  }
  if ('GroupingFunc' in node) {
    const kept = node.GroupingFunc.args!.flatMap((arg) => scope.group?.rolledUp?.(arg)?.kept ?? []);
    return neverNull({
      type: 'integer',
      count: { zero: kept, positive: [], most: 2 ** node.GroupingFunc.args!.length - 1 },
    });
  }
  if ('SQLValueFunction' in node) {
    const { op = '' } = node.SQLValueFunction;
    if (op.endsWith('SCHEMA')) return nullable('when the search path is empty');
    return neverNull({ type: /DATE|TIME/.test(op) ? 'temporal' : 'text' });
  }
  if ('JsonIsPredicate' in node) return allOf([of(node.JsonIsPredicate.expr)]);
  if ('RowExpr' in node || 'JsonObjectConstructor' in node || 'JsonArrayConstructor' in node) return neverNull();
  return unknown('from an expression that the check does not follow');
};

function constant({ isnull, ival, fval, sval, boolval }: A_Const): Value {
  if (isnull) return nullable('from a NULL literal', { type: 'null', constant: null });
  if (ival) return neverNull({ type: 'integer', constant: ival.ival ?? 0 });
  if (fval) return neverNull({ type: /^-?\d+$/.test(fval.fval!) ? 'integer' : 'real', constant: Number(fval.fval) });
  if (boolval) return neverNull({ ...CONDITION, constant: boolval.boolval ?? false });
  if (!sval) return neverNull({ type: 'blob' });
  const text = sval.sval ?? '';
  const element = text === '{}' ? neverNull() : undefined;
  return neverNull({ type: 'text', constant: text, labels: [text], jsonNull: text.trim() === 'null', element });
}

function operation({ kind, name: names, lexpr, rexpr }: A_Expr, scope: Scope): Value {
  const { walk } = scope;
  const name = namesOf(names).at(-1)!;
  const list = rexpr && 'List' in rexpr ? rexpr.List.items! : [rexpr!];
  const operands = [...(lexpr ? [lexpr] : []), ...list].map((node) => operand(node, scope));
  const [left, right] = operands;
  return walk.shared(`${kind} ${name}`, operands, () => {
    const others = operands.slice(1);
    switch (kind) {
      case 'AEXPR_OP_ANY':
      case 'AEXPR_OP_ALL': {
        const members = allOf([right, right.element ?? nullable('from a NULL in the array')]);
        return quantified(kind === 'AEXPR_OP_ANY', left, members);
      }
      case 'AEXPR_IN': {
        for (const other of others) noteParameter(walk, left, other);
        // A list of parameters may be an argument's list, which is empty in another call.
        if (others.every(({ parameter }) => parameter)) return quantified(name === '=', left, allOf(others));
        return allOf(operands, { ...CONDITION, implies: [left] });
      }
      case 'AEXPR_DISTINCT':
      case 'AEXPR_NOT_DISTINCT': {
        const isSame = test(
          () => (right.constant === undefined || right.constant === null ? [] : [left]),
          () => (right.constant === null ? [left] : []),
        );
        return kind === 'AEXPR_DISTINCT' ? not(isSame) : isSame;
      }
      case 'AEXPR_NULLIF':
        return nullable('from nullif', { ...traitsOf([left]), implies: [left] });
      case 'AEXPR_BETWEEN':
      case 'AEXPR_NOT_BETWEEN': {
        const within = junction(true, [operator(walk, '>=', [left, right]), operator(walk, '<=', [left, others[1]])]);
        return kind === 'AEXPR_BETWEEN' ? within : not(within);
      }
      case 'AEXPR_BETWEEN_SYM':
      case 'AEXPR_NOT_BETWEEN_SYM':
        return allOf(operands, CONDITION);
      default:
        return operator(walk, name, operands);
    }
  });
}

/** A comparison of rows is NULL only if a field is, and may have an answer although one is. */
function operand(node: Node, scope: Scope): Value {
  if (!('RowExpr' in node)) return evaluate(node, scope);
  return allOf((node.RowExpr.args ?? []).map((field) => operand(field, scope)));
}

function cast({ arg, typeName }: TypeCast, scope: Scope): Value {
  const { walk } = scope;
  const value = evaluate(arg!, scope);
  const name = namesOf(typeName!.names).at(-1)!;
  const type = typeName!.arrayBounds ? 'array' : CAST_TYPES.find(([pattern]) => pattern.test(name))?.[1];
  return walk.shared(fingerprint(typeName), [value], () => {
    const { family } = walk.rules;
    // SQLite knows no dates, and reads such a type as a number.
    if (family === 'sqlite') return strict([value], { type: type === 'temporal' || !type ? 'real' : type });
    const traits = { type, implies: [value] };
    if (family === 'mysql' && type === 'temporal' && value.type !== type && value.constant === undefined) {
      return nullable(`from a cast to ${name} of a value that is none`, traits);
    }
    const isJson = name.startsWith('json');
    if (value.jsonNull && !isJson && type !== 'text' && value.constant === undefined) {
      return nullable("from a cast of JSON's null", traits);
    }
    const isSameText =
      family === 'postgres' && value.constant !== undefined && !typeName!.typmods && type !== 'temporal';
    return strict([value], {
      type,
      jsonNull: isJson && value.jsonNull,
      element: value.element,
      ...(isSameText && { constant: value.constant, labels: value.labels }),
    });
  });
}

function caseOf({ arg, args, defresult }: CaseExpr, scope: Scope): Value {
  const { walk } = scope;
  const subject = arg && evaluate(arg, scope);
  const branches = nodesOf('CaseWhen', args).map(({ expr, result }) => {
    const when = evaluate(expr!, scope);
    const condition = subject
      ? walk.shared('AEXPR_OP =', [subject, when], () => operator(walk, '=', [subject, when]))
      : when;
    return [condition, evaluate(result!, scope)] as const;
  });
  const otherwise = defresult
    ? evaluate(defresult, scope)
    : walk.shared('no else', [], () => nullable('from a CASE with no ELSE', { type: 'null' }));
  return walk.shared('case', [...branches.flat(), otherwise], () => conditional(branches, otherwise));
}

function subquery({ subLinkType, subselect, testexpr }: SubLink, scope: Scope): Value {
  const relation = scope.walk.query(subselect!, scope);
  if (subLinkType === 'EXISTS_SUBLINK') return test(() => relation.facts);
  const values = relation.isOpen ? [unknown('from a function')] : relation.columns.map(({ value }) => value);
  const member: Value = { ...traitsOf(values), cause: (facts) => facts.with(relation.facts).prove(allOf(values)) };
  if (subLinkType === 'EXPR_SUBLINK') return onlyValue(relation, member, 'from a subquery that may find no row');
  if (subLinkType === 'ARRAY_SUBLINK') return neverNull({ type: 'array', element: member });
  return quantified(subLinkType === 'ANY_SUBLINK', operand(testexpr!, scope), member);
}

function onlyValue({ exists }: Relation, member: Value, reason: string): Value {
  const found: Value = { cause: (facts) => (exists && !facts.causeOf(exists) ? undefined : { reason, certain: true }) };
  return whenPresent(found, member);
}
