/** Bytes of JSON in one record. It fits a MongoDB document, and holds for LMDB too so that backups can move. */
export const MAX_RECORD_BYTES = 15 * 1024 * 1024;

/** Characters of keys and JSON that one transaction may write. They are held in memory until it commits. */
export const MAX_TRANSACTION_SIZE = 256 * 1024 * 1024;
