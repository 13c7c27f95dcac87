import { type Inspection, nullCauseOf } from '../dialect/inspector.js';
import { ArteryError } from '../errors/artery.error.js';
import type { Rendered } from '../execution/renderer.js';
import { plainConverter } from '../mapping/cell-converter.js';
import { joinPath } from '../mapping/property-path.js';
import { PLAIN } from '../mapping/row-target.js';
import type { Sql } from '../sql/fragment.js';
import { bindTenant } from '../sql/tenant.js';
import type { StatementDeclaration } from '../statement/declared-statement.js';
import { checkStatement, messageOf } from '../statement/verification/check-statement.js';
import { cellsOfOut } from '../template/call-procedure.js';
import { withKeyClause } from '../template/generated-key.js';
import { type ActualRow, type ActualType, fieldType, listOf, merge, rowType, valueType } from './actual-type.js';
import { withRelations } from './check-entity.js';
import { compareArguments } from './compare-arguments.js';
import { compareResult, type Comparison } from './compare-result.js';
import type { Edit, Finding } from './report.js';
import { ANYTHING, holdsSample, type SampleCall, sampleCalls } from './sample-calls.js';
import type { Session } from './session.js';
import type { DeclaredMember } from './typescript/declarations.js';
import type { DeclaredProperty } from './typescript/declared-type.js';

/** A sample tenant. A statement never runs without a tenant, so the check must not bind null. */
const A_TENANT = 'tenant';

/** One text that a member can send, with the call that makes it. */
interface Form {
  readonly fragment: Sql;
  readonly sent: Rendered;
  /** The `:name` of each bound value. */
  readonly names: readonly (string | undefined)[];
  /** Absent for one of the member's `examples`, and for a string whose arguments cannot be made up. */
  readonly call?: SampleCall;
}

/** Compares one member's arguments and result with its SQL. */
export class MemberCheck {
  readonly findings: Finding[] = [];
  readonly completions: Edit[] = [];
  /** Why the member, or a part of it, is not checked. */
  skipped: string | undefined;
  isChecked = false;

  constructor(
    private readonly session: Session,
    private readonly declaration: StatementDeclaration,
    private readonly member: DeclaredMember,
    private readonly hasSubscribers: boolean,
  ) {}

  async run(): Promise<void> {
    const inspections = new Map<string, Inspection | undefined>();
    for (const form of this.forms()) {
      const { sent, call } = form;
      const holdsNull = (value: unknown): boolean => [value].flat().some((each) => each === null || each === ANYTHING);
      const nulls = sent.values.flatMap((value, index) => (holdsNull(value) ? index + 1 : []));
      const key = `${nulls.join()} ${sent.text}`;
      if (!inspections.has(key)) inspections.set(key, await this.inspect(form, new Set(nulls)));
      const inspection = inspections.get(key);
      if (inspection && call) this.findings.push(...compareArguments(sent.values, form.names, call, inspection));
    }
    const inspected = [...inspections.values()].filter((inspection) => inspection !== undefined);
    this.isChecked = inspected.length + this.findings.length > 0;
    if (inspected.length > 0) await this.compare(inspected);
    else if (!this.isChecked)
      this.skipped = 'no arguments that make a statement follow from its types; give it examples';
  }

  private forms(): Form[] {
    const { source, options } = this.declaration;
    const names = source.blank && new Set(source.blank.traits.names?.flatMap((name) => name.split('.')));
    const forms: Form[] = [];
    for (const call of sampleCalls(this.member.parameters, names)) {
      try {
        const made = this.formsOf(call.args, call);
        // A text that the function pastes into the SQL is a name or a keyword, which only an example can supply.
        const isPasted = ({ sent }: Form): boolean => !names && holdsSample(sent.text, call);
        forms.push(...made.filter((form) => !isPasted(form)));
      } catch (error) {
        this.explain(error, call, forms.length > 0);
      }
    }
    if (source.blank) return forms.length > 0 ? forms : [this.formOf(source.blank)];
    for (const args of options.examples ?? []) {
      try {
        forms.push(...this.formsOf(args));
      } catch (error) {
        this.findings.push({ severity: 'error', message: `An example makes no statement: ${this.messageOf(error)}` });
      }
    }
    return forms;
  }

  private formsOf(args: readonly unknown[], call?: SampleCall): Form[] {
    const { source, options } = this.declaration;
    const [first, ...others] = args;
    const calls = options.batch ? [...(first as unknown[])].map((item) => [item, ...others]) : [args];
    return calls.map((each) => this.formOf(bindTenant(source.fragmentOf(each), A_TENANT), call));
  }

  private formOf(fragment: Sql, call?: SampleCall): Form {
    const { resolved, use } = this.declaration;
    const slots = new Map<string, string | undefined>();
    const sent = resolved.renderer.render(fragment, resolved.options.allRows, ({ index }, offset, text) => {
      slots.set(/\$\d+/.exec(text)?.[0] ?? String(offset), fragment.traits.names?.[index]);
    });
    const names = slots.size === sent.values.length ? [...slots.values()] : [];
    return { fragment, call, names, sent: use === 'key' ? withKeyClause(resolved, sent) : sent };
  }

  /** A SQL function may well refuse a made-up argument. That a declared type allows `undefined` is a fault, though. */
  private explain(error: unknown, { form, isGuess }: SampleCall, othersWork: boolean): void {
    if (!(error instanceof ArteryError)) return;
    const message = this.messageOf(error);
    const property = /:([\p{L}\p{N}_.]*[\p{L}\p{N}_])/u.exec(message)?.[1];
    if (form === 'bare' && othersWork && /is (missing or )?undefined\..*Pass null/.test(message)) {
      const subject = property && this.declaration.source.blank ? `The argument :${property}` : 'An argument';
      const fix = this.declaration.source.blank ? 'Make it required, with null for SQL NULL.' : message;
      const text = `${subject} may be undefined by its declared type, and the call then fails. ${fix}`;
      this.findings.push({ severity: 'error', property, message: text });
    } else if (this.declaration.source.blank && !isGuess && form !== 'bare') {
      this.findings.push({ severity: 'error', property, message: `A call with the declared types fails: ${message}` });
    }
  }

  private async inspect({ fragment, sent, call }: Form, nulls: ReadonlySet<number>): Promise<Inspection | undefined> {
    const { resolved, use } = this.declaration;
    const { provider, inspector } = this.session;
    const inspection = inspector.inspect(sent.text, nulls);
    // If the database refuses the statement, the start-up check gives the clearer message.
    await inspection.catch(() => undefined);
    const refusal = await checkStatement(
      { ...resolved, replica: false, timeoutMs: undefined },
      provider,
      fragment,
      use,
    );
    if (!('message' in refusal)) return await inspection;
    // A function need not make sense of an empty text or list.
    if (call?.form !== 'empty')
      this.findings.push({ severity: 'error', message: refusal.message, excerpt: refusal.excerpt });
    return undefined;
  }

  private async compare(inspections: readonly Inspection[]): Promise<void> {
    const { use, decorator } = this.declaration;
    if (use === 'count') return;
    const into: Comparison = { findings: this.findings, completions: this.completions, isFilled: this.isFilled };
    const result = this.member.result.awaited;
    if (use === 'call') return this.compareCall(inspections[0], into);
    if (use !== 'key' && inspections.some(({ columns }) => columns.length === 0)) {
      this.skipped = 'the database tells its columns only when it runs';
      return;
    }
    const results: ActualType[] = [];
    for (const inspection of inspections) results.push(await this.resultOf(inspection));
    const isPaged = use === 'page' || use === 'scroll';
    const declared = decorator === '@SelectStream' ? result.yielded : isPaged ? result.item : result;
    if (declared) compareResult(declared, merge(results), into);
  }

  /** For a stream, a page and a scroll, it is the type of one row. */
  private async resultOf(inspection: Inspection): Promise<ActualType> {
    const { use, decorator, resolved, options } = this.declaration;
    const { mapper } = resolved;
    let one: ActualType;
    if (use === 'key') one = this.keyOf(inspection);
    else if (use === 'value') one = valueType(mapper, inspection);
    else one = await withRelations(this.session, rowType(mapper, inspection), options.relations ?? {});
    if (use === 'page' || use === 'scroll' || decorator === '@SelectStream') return one;
    if (decorator === '@Select' || decorator === '@SelectValues' || options.returning === 'rows') return listOf(one);
    const orNone = merge([one, { alternatives: [], null: inspection.analysis.noRow }]);
    return options.batch ? listOf(orNone) : orNone;
  }

  private keyOf(inspection: Inspection): ActualType {
    const { bigint } = this.declaration.resolved.mapper.rules;
    const isInteger = inspection.types.length === 0 || /int|expression/.test(inspection.types[0].name);
    if (isInteger) return { alternatives: [{ kind: bigint }], source: 'the generated key' };
    return { ...this.plainType(inspection, 0), null: nullCauseOf(inspection, [0]) };
  }

  private compareCall(inspection: Inspection, into: Comparison): void {
    const { source, resolved } = this.declaration;
    const out = this.member.result.awaited.properties.find(({ name }) => name === 'out');
    const tellsOut = source.blank && resolved.database.dialect.writes.outParameters === 'row';
    this.skipped = `a procedure tells its ${tellsOut ? 'result sets' : 'results'} only when it runs`;
    if (!out || !tellsOut) return;
    const unpromised = { reason: 'as an OUT parameter', certain: false };
    const cells = cellsOfOut(source.blank, inspection.columns);
    const properties = new Map(
      cells.map(([name, cell]) => [name, { ...this.plainType(inspection, cell), null: unpromised }]),
    );
    const row: ActualRow = { kind: 'row', target: PLAIN, properties, unsteady: new Set() };
    compareResult(out.type, { alternatives: [row] }, into, { path: 'out' });
  }

  private plainType(inspection: Inspection, cell: number): ActualType {
    const convert = plainConverter(inspection.columns[cell], this.declaration.resolved.mapper.rules.bigint);
    return fieldType({ property: '', cell, convert, whenNull: undefined }, PLAIN, inspection, []);
  }

  /** A class may give a property a value of its own, and an entity has properties that TypeORM leaves unset as well. */
  private readonly isFilled = (row: ActualRow, { name, isOfClass }: DeclaredProperty): boolean => {
    if (row.isReference) return isOfClass;
    const { entity, embedded = '', create } = row.target;
    try {
      if ((create() as Record<string, unknown>)[name] !== undefined) return true;
    } catch {
      return true;
    }
    if (!entity) return false;
    const path = joinPath(embedded, name);
    if (entity.findRelationWithPropertyPath(path)) return isOfClass;
    const column = entity.findColumnWithPropertyPathStrict(path);
    if (column) return isOfClass && (!column.isSelect || column.isVirtualProperty);
    if (entity.findEmbeddedWithPropertyPath(path)) return false;
    const isRelationId = entity.relationIds.some(({ propertyName }) => propertyName === name);
    return isOfClass && (isRelationId || entity.afterLoadListeners.length > 0 || this.hasSubscribers);
  };

  private messageOf(error: unknown): string {
    return messageOf(error, this.declaration.resolved.statement);
  }
}
