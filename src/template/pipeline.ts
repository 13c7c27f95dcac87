import { performance } from 'node:perf_hooks';
import type { ConnectionSource, LeaseRequest } from '../transaction/database.js';
import type { LeaseSource, SharedLease } from './attempt.js';
import { Lane } from './pipeline-lane.js';

/** Past this many statements in flight, another connection serves callers sooner than a longer queue does. */
const LANE_DEPTH = 32;
/** A lane then takes no more callers, so that the pool's other users get their turn and a slow read holds up few. */
const LANE_LIFE_MS = 50;

/** Shares pooled connections between reads, each sent without waiting for the answers to those before it. */
export class Pipeline implements LeaseSource {
  readonly inTransaction = false;
  private lanes: Lane[] = [];
  private isRefused = false;
  private pool!: ConnectionSource;

  over(pool: ConnectionSource): this {
    this.pool = pool;
    return this;
  }

  lease({ timeoutMs }: LeaseRequest): SharedLease | Promise<SharedLease> {
    const oldest = performance.now() - LANE_LIFE_MS;
    for (const lane of this.lanes) if (lane.users < LANE_DEPTH && lane.isOpenSince(oldest)) return lane.enter();
    if ((this.isRefused ||= this.lanes.some((each) => each.isRefused))) return this.pool.lease({ timeoutMs });
    const lane = new Lane(this.pool.lease({ timeoutMs }));
    this.lanes = [...this.lanes.filter((each) => each.isOpenSince(oldest)), lane];
    return lane.enter();
  }
}
