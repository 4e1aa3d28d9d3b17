/** Segments in a path. */
export const MAX_PATH_DEPTH = 256;

/** UTF-16 units in the text of a path or key. */
export const MAX_PATH_LENGTH = 32_768;

/** Lists and objects inside one another. MongoDB's own limit is 100. */
export const MAX_VALUE_DEPTH = 128;

/** Operations in a commit. */
export const MAX_OPERATIONS = 10_000;
