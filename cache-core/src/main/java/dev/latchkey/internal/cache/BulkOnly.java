package dev.latchkey.internal.cache;

/**
 * Marks a loader whose one-key methods only pick from its bulk method. The cache calls that itself,
 * so that it can report the other values in the result.
 */
public interface BulkOnly {}
