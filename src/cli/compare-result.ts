import type { NullCause } from '../dialect/nullability/value.js';
import { joinPath, looseName } from '../mapping/property-path.js';
import { type ActualRow, type ActualType, type Alternative, literalText, typeText } from './actual-type.js';
import type { Edit, Finding } from './report.js';
import type { DeclaredProperty, DeclaredType, Primitive, Site } from './typescript/declared-type.js';

export interface Comparison {
  readonly findings: Finding[];
  /** Fills in each `unknown` that stands for the rows or the value. */
  readonly completions: Edit[];
  /** Says whether a property of a row is filled by something else than a column. */
  isFilled(row: ActualRow, property: DeclaredProperty): boolean;
}

interface Place {
  readonly path: string;
  readonly site?: () => Site | undefined;
}

interface Misfit {
  /** The words that follow "gives" in a message. */
  readonly gives: string;
  readonly certain: boolean;
}

/** Reports each place where the declared type cannot hold what the statement gives. */
export function compareResult(
  declared: DeclaredType,
  actual: ActualType,
  into: Comparison,
  place: Place = { path: '' },
): void {
  const { written } = declared;
  if (declared.isAny) {
    const text = place.path === '' && /^unknown(\s*\|\s*null)?$/.test(written?.text ?? '') && typeText(actual);
    if (text && text !== 'unknown' && written!.isExclusive()) into.completions.push(replacement(declared, text));
    return;
  }
  const misfits = actual.alternatives.flatMap((alternative) => misfitOf(declared, alternative) ?? []);
  report(declared, actual, misfits.find(({ certain }) => certain) ?? misfits.at(0), into, place);
  if (misfits.length > 0) return;
  for (const alternative of actual.alternatives) {
    if (alternative.kind === 'row') compareRow(declared, alternative, into, place);
    if (alternative.kind !== 'rows') continue;
    const element = declared.alternatives.map((each) => each.element).find(Boolean);
    if (element)
      compareResult(element, alternative.element, into, { path: place.path && `${place.path}[]`, site: place.site });
  }
}

function compareRow(declared: DeclaredType, row: ActualRow, into: Comparison, place: Place): void {
  const { properties, indexed } = declared;
  for (const property of properties) {
    const { name, type, isOptional } = property;
    const inner = { path: joinPath(place.path, name), site: () => property.site() ?? place.site?.() };
    const actual = row.properties.get(name);
    // A lazy relation wraps what it is given in a promise.
    if (actual) compareResult(type.name === 'Promise' ? type.awaited : type, actual, into, inner);
    const isSteady = actual && !row.unsteady.has(name);
    if (isSteady || isOptional || type.isFunction || (type.admitsUndefined && !type.isAny)) continue;
    if (into.isFilled(row, property)) continue;
    const alike = [...row.properties.keys()].find((each) => looseName(each) === looseName(name));
    const message = actual
      ? `No column fills ${inner.path} in some forms of the statement. Select it in all, or make the property optional.`
      : `No column fills ${inner.path}. The statement gives: ${[...row.properties.keys()].join(', ')}. ` +
        (alike
          ? `Write the alias "${name}" in quotes, or rename the property to ${alike}.`
          : 'Select it, or remove the property.');
    into.findings.push({ severity: 'error', property: inner.path, site: inner.site(), message });
  }
  if (!indexed) return;
  for (const [name, actual] of row.properties) {
    if (properties.some((each) => each.name === name)) continue;
    compareResult(indexed, actual, into, { path: joinPath(place.path, name), site: place.site });
  }
}

function report(
  declared: DeclaredType,
  actual: ActualType,
  misfit: Misfit | undefined,
  into: Comparison,
  place: Place,
): void {
  const absences: [word: string, cause: NullCause][] = [];
  if (actual.null && !declared.admitsNull) absences.push(['null', actual.null]);
  if (actual.undefined && !declared.admitsUndefined) absences.push(['undefined', actual.undefined]);
  if (!misfit && absences.length === 0) return;

  const subject = place.path || 'The result';
  const reasons = absences.map(([word, { reason, certain }]) => {
    const verb = certain ? 'it can be' : 'the check cannot tell whether it can be';
    return word === 'null'
      ? `${verb} NULL ${reason}`
      : `${verb} undefined, which its transformer makes of NULL ${reason}`;
  });
  if (misfit) reasons.unshift(`${actual.source ?? 'the statement'} gives ${misfit.gives}`);
  const isError = misfit?.certain === true || absences.some(([, { certain }]) => certain);

  const added = absences.map(([word]) => ` | ${word}`).join('');
  const kept = { null: actual.null ?? (declared.admitsNull ? KEPT : undefined), undefined: actual.undefined };
  const text = misfit?.certain ? typeText({ ...actual, ...kept }) : added && declared.text + added;
  const { written } = declared;
  const canEdit = isError && text && written?.isExclusive();
  const advice = text ? `Declare it as ${text}` : 'Declare a type that holds it';
  into.findings.push({
    severity: isError ? 'error' : 'warning',
    property: place.path || undefined,
    site: place.site?.(),
    message:
      `${subject} is declared ${declared.text}, but ${reasons.join(', and ')}. ` +
      (isError ? `${advice}.` : `${advice}, or write // artery-check-ignore above it.`),
    edit: !canEdit ? undefined : misfit?.certain ? replacement(declared, text) : widening(declared, added),
  });
}

/** A fix keeps a `| null` that the author wrote. */
const KEPT: NullCause = { reason: '', certain: true };

function replacement({ written }: DeclaredType, text: string): Edit {
  const { file, start, end, isElement } = written!;
  const isUnion = text.replace(/^[({].*[)}]/, '').includes(' | ');
  return { file, start, end, text: isElement && isUnion ? `(${text})` : text };
}

/** It only appends where it can, so that the properties inside the type can be fixed in the same run. */
function widening(declared: DeclaredType, added: string): Edit {
  const { file, end, text, isElement } = declared.written!;
  return isElement ? replacement(declared, text + added) : { file, start: end, end, text: added };
}

function misfitOf(declared: DeclaredType, actual: Alternative): Misfit | undefined {
  if (declared.isAny) return undefined;
  const { alternatives } = declared;
  const objects = alternatives.filter((each) => !each.primitive);
  const isWide = (each: DeclaredType): boolean =>
    !each.element && !each.isFunction && each.properties.length === 0 && !isBuiltIn(each);
  const wrong = (gives: string): Misfit => ({ gives, certain: true });
  switch (actual.kind) {
    case 'unknown':
      return declared.takes('string') && declared.takes('number')
        ? undefined
        : { gives: `a value of unknown type, as ${actual.reason}`, certain: false };
    case 'json': {
      const path = nonJsonIn(declared, []);
      return path === undefined ? undefined : wrong(`JSON, which cannot hold ${path}`);
    }
    case 'row':
      return objects.some((each) => !each.element && !isBuiltIn(each)) ? undefined : wrong('an object');
    case 'rows':
      return objects.some((each) => each.element ?? isWide(each)) ? undefined : wrong('a list');
    case 'array': {
      if (objects.some(isWide)) return undefined;
      const misfits = objects.flatMap((each) =>
        each.element && each.name !== 'Set' ? [elementMisfit(each.element, actual.element)] : [],
      );
      if (misfits.length === 0) return wrong(typeText({ alternatives: [actual] })!);
      return misfits.includes(undefined) ? undefined : misfits[0];
    }
    case 'instance': {
      const { sample } = actual;
      const classes = classNames(sample);
      const holds = (each: DeclaredType): boolean =>
        classes.includes(each.name!) ||
        (!each.element &&
          !isBuiltIn(each) &&
          each.properties.every(({ name, isOptional }) => isOptional || name in sample));
      return objects.some(holds) ? undefined : wrong(classes[0] === 'Object' ? 'an object' : `a ${classes[0]}`);
    }
    default:
      return primitiveMisfit(declared, actual);
  }
}

function primitiveMisfit(
  declared: DeclaredType,
  actual: Extract<Alternative, { kind: Primitive }>,
): Misfit | undefined {
  const { kind, labels, isTransformed } = actual;
  if (declared.takes(kind)) return undefined;
  const own = declared.alternatives.filter((each) => each.primitive === kind);
  if (own.length === 0) return { gives: labels?.map(literalText).join(' | ') ?? `a ${kind}`, certain: true };
  if (own.some((each) => each.literal === undefined)) return undefined;
  const missing = labels?.filter((label) => !own.some((each) => each.literal === label));
  if (missing)
    return missing.length === 0 ? undefined : { gives: `${missing.map(literalText).join(' and ')} too`, certain: true };
  if (isTransformed || own.every((each) => each.isEnum)) return undefined;
  return { gives: `any ${kind}, as far as the check can tell`, certain: false };
}

function elementMisfit(declared: DeclaredType, element: ActualType): Misfit | undefined {
  // PostgreSQL's array types do not tell how many dimensions a value has.
  const deeper = declared.alternatives.length === 1 ? declared.alternatives[0].element : undefined;
  if (deeper && !element.alternatives.some(({ kind }) => kind === 'json' || kind === 'array'))
    return elementMisfit(deeper, element);
  const misfit = element.alternatives.map((alternative) => misfitOf(declared, alternative)).find(Boolean);
  if (misfit) return { ...misfit, gives: `an array that holds ${misfit.gives}` };
  if (!element.null || declared.admitsNull) return undefined;
  return { gives: `an array that can hold NULL ${element.null.reason}`, certain: element.null.certain };
}

function isBuiltIn({ name }: DeclaredType): boolean {
  return /^(Date|Buffer|Uint8Array|Map|Set|RegExp|Promise)$/.test(name ?? '');
}

function classNames(sample: object): string[] {
  const prototype = Reflect.getPrototypeOf(sample);
  return prototype ? [prototype.constructor.name, ...classNames(prototype)] : [];
}

/** Names a part of the type that `JSON.parse` never gives, if the type has no other way to hold the value. */
function nonJsonIn(declared: DeclaredType, above: readonly DeclaredType[]): string | undefined {
  if (declared.isAny || above.length > 4 || above.some((each) => each.is(declared))) return undefined;
  const found = declared.alternatives.map((each) => {
    if (isBuiltIn(each) || each.primitive === 'bigint') return `a ${each.name ?? 'bigint'}`;
    const inside = each.primitive ? [] : each.element ? [each.element] : each.properties.map(({ type }) => type);
    return inside.map((type) => nonJsonIn(type, [...above, declared])).find(Boolean);
  });
  return found.every(Boolean) ? found[0] : undefined;
}
