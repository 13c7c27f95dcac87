import type { Cells } from '../dialect/driver-connection.js';

/** An object of a list: its key, the cells that it was made of, and its own lists. */
export interface Member {
  readonly key: unknown;
  readonly cells: Cells;
  readonly groups: readonly Group[];
}

/** The objects of one list so far. While their keys ascend, as they mostly do, a new one is known without an index. */
export class Group {
  readonly rows: object[] = [];
  private readonly members: Member[] = [];
  private index: Map<unknown, Member> | undefined;

  find(key: unknown): Member | undefined {
    if (this.members.length === 0) return undefined;
    const last = this.members[this.members.length - 1];
    if (last.key === key) return last;
    if (!this.index && isAfter(key, last.key)) return undefined;
    return (this.index ??= new Map(this.members.map((member) => [member.key, member]))).get(key);
  }

  add(member: Member, row: object): void {
    this.members.push(member);
    this.index?.set(member.key, member);
    this.rows.push(row);
  }
}

/** Longer texts come later, which puts the digits of integers in their order. */
function isAfter(key: unknown, other: unknown): boolean {
  if (typeof key !== typeof other) return false;
  if (typeof key === 'string' && key.length !== (other as string).length) return key.length > (other as string).length;
  return (key as number) > (other as number);
}
