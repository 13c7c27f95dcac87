/** The class of a resource, which may be abstract. */
export type ResourceClass<Instance = object> = abstract new (...args: never[]) => Instance;

/** Serves one member. It returns a promise or an `AsyncIterable`. */
export interface ResourceHandler {
  (...args: never[]): unknown;
  /** Set it on a handler that returns an `AsyncIterable`: an interceptor's error then waits for the first read. */
  readonly streams?: boolean;
}

/** What a `ResourceFactory` is told about a resource. */
export interface ResourceContext<Options> {
  /** The decorated class. */
  readonly resource: ResourceClass;
  /** The name that it is registered under. */
  readonly resourceName: string;
  /** What the class decorator was given, with the `dataSource` of its registration where it names none. */
  readonly options: Options;
}

/** What a `ResourceFactory` is told about one member of a resource. */
export interface MemberContext<Options, Metadata> extends ResourceContext<Options> {
  /** The member's name. */
  readonly name: string;
  /** What the member decorator was given. */
  readonly metadata: Metadata;
}

/** Serves the members of one kind of resource. It is an injectable class. */
export interface ResourceFactory<Options = unknown, Metadata = unknown> {
  /** Awaited once for each resource, lazy or not, before it is injected anywhere and before any `createHandler`. */
  prepare?(
    context: ResourceContext<Options> & {
      /** Whether the members are compiled at their first call, and not at start-up. */
      readonly lazy: boolean;
    },
  ): void | Promise<void>;
  /** Called once for each member: at start-up, or at first use for a lazy resource. */
  createHandler(context: MemberContext<Options, Metadata>): ResourceHandler;
}
