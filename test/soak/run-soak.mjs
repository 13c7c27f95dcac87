import { ACCOUNTS, Declined, OPENING_BALANCE, SCHEMA, startBank } from './bank.mjs';
import { connectAdmin } from './servers.mjs';

const CALLERS = 50;
const POOL_SIZE = 10;
const TRANSFERS_A_KILL = 40;

/**
 * Makes transfers on an empty database while the app's sessions are killed, then audits the books. The seed fixes the
 * transfers and the kills; which transfer a kill hits is up to the scheduler.
 */
export async function runSoak(artery, { url, transfers, seed }) {
  const random = seeded(seed);
  const plan = Array.from({ length: transfers }, (_, id) => planTransfer(id, random));
  const admin = await connectAdmin(url);
  let bank;
  try {
    for (const statement of SCHEMA) await admin.rows(statement);
    bank = await startBank(artery, { type: admin.type, url, poolSize: POOL_SIZE });
    const outcomes = { acknowledged: [], declined: [], failed: [], unknown: [], untyped: [] };
    let [killing, kills] = [Promise.resolve(), 0];
    const queue = plan.values();

    async function caller() {
      for (const transfer of queue) {
        if (transfer.victim !== undefined) {
          killing = killing.then(async () => (kills += await killSession(admin, transfer.victim)));
        }
        const outcome = await bank.service.transfer(transfer).then(
          () => 'acknowledged',
          (error) => classify(artery, error),
        );
        outcomes[outcome].push(transfer.id);
      }
    }

    const startedAt = performance.now();
    await Promise.all(Array.from({ length: CALLERS }, caller));
    const seconds = Number(((performance.now() - startedAt) / 1000).toFixed(1));
    await killing;

    const { unknownStored, faults } = await audit(admin, outcomes, bank.driver);
    const counts = Object.fromEntries(Object.entries(outcomes).map(([outcome, ids]) => [outcome, ids.length]));
    const setUp = { seed, transfers, callers: CALLERS, poolSize: POOL_SIZE };
    return { figures: { ...setUp, seconds, kills, attempts: bank.service.attempts, ...counts, unknownStored }, faults };
  } finally {
    await bank?.app.close();
    await admin.end();
  }
}

function planTransfer(id, random) {
  const below = (limit) => Math.floor(random() * limit);
  const source = below(ACCOUNTS);
  return {
    id,
    source,
    target: (source + 1 + below(ACCOUNTS - 1)) % ACCOUNTS,
    amount: 1 + below(100),
    detours: below(10) === 0,
    batches: below(5) === 0,
    declines: below(50) === 0,
    victim: below(TRANSFERS_A_KILL) === 0 ? below(POOL_SIZE) : undefined,
  };
}

async function killSession(admin, position) {
  const victim = (await admin.rows(admin.sessions))[position];
  return victim && (await admin.kill(victim[0])) ? 1 : 0;
}

function classify({ ArteryError }, error) {
  if (error instanceof Declined) return 'declined';
  if (error instanceof ArteryError) return error.outcomeUnknown ? 'unknown' : 'failed';
  console.error(error);
  return 'untyped';
}

/** Every count in `faults` must be 0. */
async function audit(admin, { acknowledged, declined, failed, unknown, untyped }, driver) {
  const number = async (text) => Number((await admin.rows(text))[0][0]);
  const times = new Map(await admin.rows('select transfer, count(*) from ledger group by transfer'));
  const moved = (side) => `(select coalesce(sum(amount), 0) from ledger where ${side} = id)`;
  const faults = {
    sumChangedBy: (await number('select sum(balance) from account')) - ACCOUNTS * OPENING_BALANCE,
    accountsOffTheLedger: await number(
      `select count(*) from account where balance <> ${OPENING_BALANCE} + ${moved('target')} - ${moved('source')}`,
    ),
    acknowledgedButMissing: acknowledged.filter((id) => !times.has(id)).length,
    storedTwice: [...times.values()].filter((count) => count > 1).length,
    rolledBackButStored: [...declined, ...failed].filter((id) => times.has(id)).length,
    untypedErrors: untyped.length,
    connectionsHeld: admin.heldConnections(driver),
    transactionsLeftOpen: await number(admin.openTransactions),
  };
  return { faults, unknownStored: unknown.filter((id) => times.has(id)).length };
}

/** The Park-Miller generator. */
function seeded(seed) {
  const modulus = 2 ** 31 - 1;
  let state = (seed % (modulus - 1)) + 1;
  return () => (state = (state * 48_271) % modulus) / modulus;
}
