export interface CodeBlock {
  language: string;
  line: number;
  code: string;
}

export function readMarkdown(file: string): {
  blocks: CodeBlock[];
  links: { line: number; target: string }[];
  anchors: Set<string>;
};

export function pathOf(block: CodeBlock): string | undefined;
