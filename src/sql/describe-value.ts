/** What kind of thing a value is, for a message. Never the value itself, which may be a secret. */
export function describeValue(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (typeof value !== 'object') return `a ${typeof value}`;
  const className: unknown = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  const isNamed = typeof className === 'string' && className !== '' && className !== 'Object';
  return isNamed ? `an instance of ${className}` : 'an object';
}
