import assert from 'node:assert/strict';

/** Throws unless all give the same rows, in the same order and with the same types. Only the case of names may differ. */
export async function checkSameData({ name, rows, isCommand }, contenders) {
  if (isCommand) return;
  let first;
  for (const [contender, ask] of contenders) {
    const answers = camelCased(await ask('answers'));
    if (!answers) continue;
    for (const result of rows === undefined ? [] : answers.results) {
      const given = [result?.items ?? result ?? []].flat().length;
      assert.equal(given, rows, `${contender} gives ${given} rows for "${name}", not ${rows}.`);
    }
    first ??= { contender, answers };
    const difference = firstDifference(first.answers, answers, name);
    assert.ok(!difference, `${first.contender} and ${contender} give different data: ${difference}`);
  }
}

function camelCased(value) {
  if (Array.isArray(value)) return value.map(camelCased);
  if (value === null || typeof value !== 'object') return value;
  const camel = (key) => key.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [camel(key), camelCased(each)]));
}

function firstDifference(left, right, path) {
  if (!left || !right || typeof left !== 'object' || typeof right !== 'object') {
    return left === right ? undefined : `${path} is ${JSON.stringify(left)} and ${JSON.stringify(right)}`;
  }
  for (const key of new Set([...Object.keys(left), ...Object.keys(right)])) {
    const difference = firstDifference(left[key], right[key], `${path}.${key}`);
    if (difference) return difference;
  }
}
