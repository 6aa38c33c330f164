package dev.latchkey.internal.expiry;

import org.jspecify.annotations.Nullable;

/**
 * The lifetime of a value that is about to be written.
 *
 * @param deadline the first moment at which it is expired
 * @param jitter the share by which its times are shortened
 * @param basis the value that a per-entry expiry took it to replace, or null for none
 */
public record Term(long deadline, float jitter, @Nullable Object basis) {}
