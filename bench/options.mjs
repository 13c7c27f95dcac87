import { parseArgs } from 'node:util';
import { SCALING_NAMES } from './scaling/scalings.mjs';
import { CONTENDER_NAMES, WORKS } from './works.mjs';

const WORK_NAMES = [...Object.keys(WORKS), ...SCALING_NAMES];

export const USAGE = `Usage: npm run bench -- [options]

  --only <works>         ${WORK_NAMES.join(', ')}
  --contenders <names>   ${CONTENDER_NAMES.join(', ')}
  --rounds <n>           rounds of each comparison (7)
  --ms <n>               a contender's time in one round (200)
  --profile <contender>  take a CPU profile of it for each work, in place of the comparison
  --baseline <folder>    add the dist/ of another checkout as a contender
  --no-build             use dist/ as it is
  --write                rewrite the figures of docs/performance.md and README.md

Lists are separated by commas. The works on MySQL need a server in MYSQL_URL, and make a database of their own on it.`;

export function readOptions(args) {
  const text = { type: 'string' };
  const list = { type: 'string', multiple: true };
  const flag = { type: 'boolean' };
  const { values } = parseArgs({
    args,
    options: {
      only: list,
      contenders: list,
      rounds: text,
      ms: text,
      profile: text,
      baseline: text,
      'no-build': flag,
      write: flag,
      help: flag,
    },
  });
  if (values.write && (values.only || values.contenders || values.profile || values.baseline)) {
    throw new Error('--write replaces all the figures, so it takes no --only, --contenders, --profile or --baseline.');
  }
  return {
    help: values.help,
    works: chosen('--only', values.only, WORK_NAMES),
    contenders: chosen('--contenders', values.contenders, CONTENDER_NAMES),
    rounds: positive('--rounds', values.rounds ?? '7'),
    ms: positive('--ms', values.ms ?? '200'),
    profile: values.profile && known('--profile', values.profile, CONTENDER_NAMES),
    baseline: values.baseline,
    build: !values['no-build'],
    write: values.write,
  };
}

function chosen(option, lists, all) {
  const names = lists?.flatMap((list) => list.split(',')).map((name) => known(option, name.trim(), all));
  return all.filter((name) => names?.includes(name) ?? true);
}

function known(option, name, all) {
  if (!all.includes(name)) throw new Error(`${option} has "${name}", which is none of ${all.join(', ')}.`);
  return name;
}

function positive(option, text) {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`${option} takes a positive whole number, not "${text}".`);
  return Number(text);
}
