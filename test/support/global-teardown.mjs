export default async function globalTeardown() {
  await globalThis.localPostgres?.stop();
}
