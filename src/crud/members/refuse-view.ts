import type { EntityMetadata } from 'typeorm';
import { DefinitionError } from '../../errors/usage.errors.js';
import type { CompiledStatement, StatementMember } from '../../statement/statement-member.js';

/** A member that writes, which a view entity refuses. */
export function writing(member: StatementMember): StatementMember {
  return refusing(member, ({ tableType }) =>
    tableType === 'view' ? 'is a view, which CrudResource only reads. Write to its tables.' : undefined,
  );
}

/** A member that needs a primary key, which only a view may lack. */
export function keyed(member: StatementMember): StatementMember {
  return refusing(member, ({ primaryColumns }) =>
    primaryColumns.length === 0
      ? 'has no primary key. Put @PrimaryColumn on what identifies a row, or use find or findPage.'
      : undefined,
  );
}

function refusing(member: StatementMember, faultOf: (entity: EntityMetadata) => string | undefined): StatementMember {
  return {
    compile(context): CompiledStatement {
      const { entity, statement } = context;
      const fault = entity && faultOf(entity);
      if (fault === undefined) return member.compile(context);
      return {
        handler: () => Promise.reject(new DefinitionError(`${entity!.name} ${fault}`, { statement })),
        checks: () => [],
      };
    },
  };
}
