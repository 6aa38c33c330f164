package dev.latchkey;

/** What a read gets while its value is being refreshed. */
public enum RefreshMode {
  /** The current value, at once. */
  SERVE_CURRENT,
  /** The new value, once it is loaded; the current one if the refresh fails. */
  READERS_WAIT
}
