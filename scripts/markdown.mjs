import { readFileSync } from 'node:fs';

const FENCE = /^\s*(`{3,})\s*(\S*)/;
const LINK = /\]\(<?([^)\s>]+)>?(?:\s+"[^"]*")?\)|^\s*\[[^\]^]+\]:\s+(\S+)|\b(?:src|href)="([^"]+)"/g;

/** The code blocks, link targets and heading anchors of a Markdown file. Lines count from 1. */
export function readMarkdown(file) {
  const page = { blocks: [], links: [], anchors: new Set() };
  let open;
  for (const [index, text] of readFileSync(file, 'utf8').split(/\r?\n/).entries()) {
    const [, fence, language] = FENCE.exec(text) ?? [];
    if (!open && fence) {
      page.blocks.push((open = { fence, language, line: index + 2, code: '' }));
    } else if (!open) {
      readProse(text, index + 1, page);
    } else if (fence?.startsWith(open.fence) && !language) {
      open = undefined;
    } else {
      open.code += `${text}\n`;
    }
  }
  if (open) throw new Error(`${file}:${open.line - 1}: the code block is never closed.`);
  return page;
}

/** The path in a block's first line, such as `// src/app.module.ts`, if the block is a whole file. */
export function pathOf({ code }) {
  return /^\/\/ (src\/\S+\.ts)\n/.exec(code)?.[1];
}

function readProse(text, line, { links, anchors }) {
  for (const match of text.replace(/`[^`]*`/g, '').matchAll(LINK)) {
    links.push({ line, target: match[1] ?? match[2] ?? match[3] });
  }
  const heading = /^#+\s+(.+?)\s*$/.exec(text)?.[1];
  if (!heading) return;
  // As GitHub names them.
  const slug = heading
    .toLowerCase()
    .replace(/\]\([^)]*\)/g, '')
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
  let anchor = slug;
  for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
  anchors.add(anchor);
}
