import { parseArgs } from 'node:util';
import { CONTENDERS, WORK_NAMES } from './works.mjs';

const CONTENDER_NAMES = Object.keys(CONTENDERS);

export const USAGE = `Usage: npm run bench -- [options]

  --only <works>         ${WORK_NAMES.join(', ')}
  --contenders <names>   ${CONTENDER_NAMES.join(', ')}
  --rounds <n>           rounds of each comparison (9)
  --ms <n>               a contender's time in one round (300)
  --profile <contender>  take a CPU profile of it for each work, in place of the comparison
  --no-build             use dist/ as it is
  --write                rewrite the figures of docs/performance.md and draw docs/performance.svg

Lists are separated by commas.`;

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
      'no-build': flag,
      write: flag,
      help: flag,
    },
  });
  if (values.write && (values.only || values.contenders || values.profile)) {
    throw new Error('--write replaces all the figures, so it takes no --only, --contenders or --profile.');
  }
  return {
    help: values.help,
    works: chosen('--only', values.only, WORK_NAMES),
    contenders: chosen('--contenders', values.contenders, CONTENDER_NAMES),
    rounds: positive('--rounds', values.rounds ?? '9'),
    ms: positive('--ms', values.ms ?? '300'),
    profile: values.profile && known('--profile', values.profile, CONTENDER_NAMES),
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
