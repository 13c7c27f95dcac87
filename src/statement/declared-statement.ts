import { attributeError } from '../errors/attribute-error.js';
import { faultOfOptions, FLAG, NAMES, type Rules } from '../errors/option-rules.js';
import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import { EXECUTION_RULES, RELATED, type TemplateOptions } from '../execution/execution-options.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { assertFitsReplica } from '../execution/send.js';
import type { RelatedRows } from '../mapping/related-rows.js';
import { targetOf } from '../mapping/row-target.js';
import { deferredStream } from '../resource/deferred-result.js';
import type { ResourceHandler } from '../resource/resource-factory.js';
import type { StatementTraits } from '../sql/statement-traits.js';
import { sourceOf, type SqlSource } from './sql-source.js';
import type {
  CompiledStatement,
  StatementCheck,
  StatementContext,
  StatementMember,
  StatementUse,
} from './statement-member.js';
import type { StatementOptions } from './statement-options.js';

export interface Serving extends StatementContext {
  readonly source: SqlSource;
  readonly batch: boolean;
}

/** What sets one statement decorator apart from the others. */
export interface StatementKind {
  readonly decorator: string;
  /** The options that it has no use for. */
  readonly refuses: readonly (keyof StatementOptions)[];
  readonly streams?: boolean;
  /** A page or scroll request follows the statement's own arguments. */
  readonly paged?: boolean;
  /** The options that it alone has, or that it reads more strictly. */
  readonly rules?: Rules;
  use(options: TemplateOptions): StatementUse;
  /** Throws a `DefinitionError` for a statement that it cannot serve. */
  check?(traits: StatementTraits, resolved: ResolvedStatement, declared: StatementOptions): void;
  /** Makes the member's handler. The handler may throw at once, for arguments that make no fragment. */
  serve(serving: Serving): (args: readonly unknown[]) => unknown;
}

/** What `artery check` needs to compare a member's types with its SQL. */
export interface StatementDeclaration {
  /** The decorator's name, as `'@SelectOne'`. */
  readonly decorator: string;
  readonly use: StatementUse;
  readonly source: SqlSource;
  readonly options: StatementOptions;
  readonly resolved: ResolvedStatement;
}

const RULES: Rules = {
  ...EXECUTION_RULES,
  args: NAMES,
  batch: FLAG,
  verify: FLAG,
  acrossTenants: FLAG,
  examples: ['a list of argument lists', (value) => Array.isArray(value) && value.every(Array.isArray)],
};

const VALUE_CLASSES = new Set<unknown>([Number, String, Boolean, BigInt, Symbol, Date, Buffer, Uint8Array, Array]);

/** A member that carries its own SQL. */
export class DeclaredStatement implements StatementMember {
  constructor(
    private readonly kind: StatementKind,
    private readonly sql: unknown,
    private readonly declared: StatementOptions = {},
  ) {}

  compile(context: StatementContext): CompiledStatement & { readonly declaration: StatementDeclaration } {
    const { kind, declared } = this;
    this.checkOptions();
    const { args, batch = false, verify, acrossTenants, examples, out, relations, ...execution } = declared;
    const as = execution.as ?? context.options.as;
    const related = relations && { [RELATED]: loaderOf(context, as, relations) };
    const options: TemplateOptions = Object.freeze({ ...context.options, ...execution, as, ...related });
    const resolved = context.resolve(options);
    const source = sourceOf(this.sql, declared, context.database.dialect, kind.paged === true);
    if (source.blank) {
      const traits = resolved.renderer.traitsOf(source.blank);
      assertFitsReplica(resolved, traits);
      kind.check?.(traits, resolved, declared);
    }
    const serve = kind.serve({ ...context, options, source, batch });
    const handler = (...given: unknown[]): unknown => {
      try {
        return serve(given);
      } catch (error) {
        attributeError(error, context.statement);
        const failure = Promise.reject(error as Error);
        return kind.streams ? deferredStream(failure) : failure;
      }
    };
    return {
      handler: Object.assign(handler, { streams: kind.streams }) as ResourceHandler,
      declaration: { decorator: kind.decorator, use: kind.use(options), source, options: declared, resolved },
      checks: () => [...this.checks(source, options), { warnings: this.warnings(source) }],
    };
  }

  private checkOptions(): void {
    const { kind, declared } = this;
    const rules = Object.fromEntries(Object.entries(RULES).filter(([name]) => !kind.refuses.includes(name as 'as')));
    const fault = faultOfOptions(kind.decorator, declared, { ...rules, ...kind.rules });
    if (fault) throw new DefinitionError(fault);
    if ('as' in declared && declared.as === undefined) {
      throw new DefinitionError('The option `as` is undefined. If it is imported, look for a circular import.');
    }
  }

  private warnings(source: SqlSource): string[] {
    const { as, examples } = this.declared;
    const warnings: string[] = [];
    if (examples && source.blank) {
      warnings.push(
        'The option examples is for a SQL function. A string is checked without arguments, so remove the option.',
      );
    }
    if (VALUE_CLASSES.has(as)) {
      warnings.push(
        `as: ${(as as NumberConstructor).name} makes an object of each row and sets the columns on it, and converts nothing. ` +
          "For the first column's values, remove it and use @SelectValues, or @SelectValue for one row.",
      );
    }
    return warnings;
  }

  private checks(source: SqlSource, options: TemplateOptions): StatementCheck[] {
    const { verify, acrossTenants, examples = [], batch } = this.declared;
    const use = this.kind.use(options);
    if (verify === false) return [{ skipped: 'verify: false' }];
    if (source.blank) return [{ fragment: source.blank, options, use, acrossTenants }];
    if (examples.length === 0) return [{ skipped: 'a SQL function with no examples' }];
    // An example holds the arguments of one call. For a batch, the first of those is the list of items.
    const calls = examples.flatMap((args) =>
      batch && Array.isArray(args[0]) ? args[0].map((item: unknown) => [item]) : [args],
    );
    return calls.map((args) => ({ fragment: source.fragmentOf(args), options, use, acrossTenants }));
  }
}

function loaderOf(context: StatementContext, as: unknown, relations: object): RelatedRows | undefined {
  const { database, settings } = context;
  const { entity } = targetOf(database.dataSource, as);
  if (!entity) {
    throw new DefinitionError(
      'The option relations needs rows that are entities. Name the entity in the option as, or in @ArteryResource.',
    );
  }
  try {
    return context.relations.loaderOf(entity, database, relations, settings.eager === true);
  } catch (error) {
    // Here the mistake is in a declaration, and not in a call.
    throw error instanceof InvalidArgumentError ? new DefinitionError(error.message) : error;
  }
}
