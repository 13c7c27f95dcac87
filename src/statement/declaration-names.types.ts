/**
 * The `:name`s that a statement certainly has. The compiler does not know the database, so this reads only as far as all
 * dialects agree on what is code, and no further than its own recursion limit allows. What it misses is checked at run time.
 */
export type NamesIn<Text extends string> =
  // Skips a type that is no literal, such as `string`. As a key it makes an index signature, which `{}` satisfies.
  Record<never, never> extends Record<Text, true> ? never : Scan<Text, never, []>;

type Quote = "'" | '"' | '`';
type Opener = Quote | '--' | '/*' | '#' | '[' | '$';
type Space = ' ' | '\n' | '\r' | '\t';
type Operator = '=' | '<' | '>' | '+' | '-' | '*' | '/' | '%' | '|' | '&' | '^' | '~' | '!';
type BeforeName = Space | Operator | '(' | ',';
type AfterName = BeforeName | Quote | ')' | ']' | '[' | ':' | ';' | '#' | '?' | '@';
type NoNameStart = '0' | '1' | '2' | '3' | '4' | '5' | '6' | '7' | '8' | '9' | '.' | '{' | '\\';

type Holding<Part extends string> = `${string}${Part}${string}`;

/** Moves from colon to colon. Returning an empty rest from a step ends the scan. */
type Scan<Text, Found, Steps extends 0[]> = Steps['length'] extends 250
  ? Found
  : Text extends `${infer Code}:${infer Rest}`
    ? Code extends Holding<Opener>
      ? Scan<SkipOpened<Text, FirstOpener<Code>>, Found, [...Steps, 0]>
      : Code extends `${string}${BeforeName}`
        ? Scan<AfterTenant<Rest>, Found | NameAt<Rest>, [...Steps, 0]>
        : Scan<Rest, Found, [...Steps, 0]>
    : Found;

/** `:$tenant` takes no argument, and its dollar sign opens no quote. */
type AfterTenant<Text> = Text extends `$tenant${infer Rest}`
  ? Rest extends `${AfterName}${string}`
    ? Rest
    : Text
  : Text;

/** Finds which opener, such as a quote or the start of a comment, comes first in the code. */
type FirstOpener<Code, Candidate extends Opener = Opener> = Candidate extends unknown
  ? Code extends `${infer Before}${Candidate}${string}`
    ? Before extends Holding<Opener>
      ? never
      : Candidate
    : never
  : never;

type SkipOpened<Text, Open extends Opener> = Text extends `${string}${Open}${infer Inside}`
  ? Open extends Quote
    ? SkipUnless<Inside, Open, '\\'>
    : Open extends '/*'
      ? SkipBlockComment<Inside>
      : Open extends '--'
        ? SkipLineComment<Inside>
        : Open extends '#'
          ? SkipUnless<Inside, '\n', Opener>
          : Open extends '['
            ? SkipUnless<Inside, ']', Opener>
            : ''
  : '';

/**
 * Gives the text after `Close`. It stops the scan if the skipped text holds something that databases read differently.
 */
type SkipUnless<
  Inside,
  Close extends string,
  Doubt extends string,
> = Inside extends `${infer Body}${Close}${infer Rest}` ? (Body extends Holding<Doubt> ? '' : Rest) : '';

/** Comments nest on PostgreSQL only, and MySQL runs what is in those that open with `!`. */
type SkipBlockComment<Inside> = Inside extends `${infer Body}*/${infer Rest}`
  ? `${Body}*` extends Holding<'/*'> | `${'!' | 'M!'}${string}`
    ? ''
    : Rest
  : '';

/** Without a space it is no comment on MySQL, and a lone carriage return ends it on PostgreSQL only. */
type SkipLineComment<Inside> = Inside extends `${infer Line}\n${infer Rest}`
  ? Line extends `${string}\r${infer AfterReturn}`
    ? AfterReturn extends ''
      ? SkipPlainLine<Line, Rest>
      : ''
    : SkipPlainLine<Line, Rest>
  : '';

type SkipPlainLine<Line, Rest> = Line extends ` ${string}` ? Rest : Line extends Holding<Opener> ? '' : Rest;

/**
 * Reads the name at the start of the text. It cuts at a space first, since the compiler copies the text for each
 * letter.
 */
type NameAt<Text> = Text extends `${AfterName | NoNameStart}${string}` | ''
  ? never
  : Spell<Text extends `${infer Word} ${string}` ? Word : Text, '', []>;

type Spell<Text, Name extends string, Letters extends 0[]> = Letters['length'] extends 100
  ? never
  : Text extends `${infer Letter}${infer Rest}`
    ? Letter extends AfterName
      ? Name
      : Letter extends '$'
        ? never
        : Spell<Rest, `${Name}${Letter}`, [...Letters, 0]>
    : Name;
