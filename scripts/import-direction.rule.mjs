import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** In the order of a call's path. A folder imports only from those after it. */
const LAYERS = [
  'web',
  'module',
  'crud',
  'statement',
  'resource',
  'template',
  'execution',
  'transaction',
  'connection',
  'mapping',
  'dialect',
  'sql',
  'errors',
];

const DRIVER = /^(pg|mysql2|better-sqlite3)($|[/-])/;

const folderOf = (file) =>
  relative(SOURCE, file)
    .split(sep)[0]
    .replace(/^index\.[jt]s$/, 'index');

function allowedFrom(folder) {
  if (folder === 'http' || folder === 'swagger') return ['index'];
  if (folder === 'testing') return ['index', ...LAYERS];
  if (folder === 'index' || folder === 'cli') return LAYERS;
  return LAYERS.includes(folder) ? LAYERS.slice(LAYERS.indexOf(folder) + 1) : [];
}

export default {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      direction: 'src/{{from}} may not import from src/{{to}}. It may import from: {{allowed}}.',
      self: 'Import by relative path: the package name would load another copy of the library.',
      driver: 'Drivers are optional peers: import only their types, and only in src/dialect.',
    },
  },
  create(context) {
    const from = folderOf(context.filename);
    const allowed = allowedFrom(from);

    function check(node) {
      const specifier = node.source?.value;
      if (typeof specifier !== 'string') return;
      if (specifier.startsWith('.')) {
        const to = folderOf(resolve(dirname(context.filename), specifier));
        if (to === from || allowed.includes(to)) return;
        context.report({ node, messageId: 'direction', data: { from, to, allowed: allowed.join(', ') || 'nothing' } });
      } else if (/^nestjs-artery($|\/)/.test(specifier)) {
        context.report({ node, messageId: 'self' });
      } else if (DRIVER.test(specifier)) {
        const typeOnly = node.importKind === 'type' || node.type === 'TSImportType';
        if (!typeOnly || from !== 'dialect') context.report({ node, messageId: 'driver' });
      }
    }

    return { 'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};
