/** The libraries' messages go on with stack traces and build details. */
export const reasonOf = (cause: unknown): string => (cause as Error).message.split("\n")[0];
