package dev.latchkey.benchmarks.cli;

import java.util.logging.Level;
import java.util.logging.Logger;
import org.cache2k.Cache2kBuilder;

/** Keeps cache2k's start-up banner out of a command's output. */
public final class QuietCache2k {
  /** The field keeps the logger's setting alive. */
  private static final Logger LOG = Logger.getLogger("org.cache2k");

  private QuietCache2k() {}

  public static Cache2kBuilder<Object, Object> builder() {
    LOG.setLevel(Level.WARNING);
    return Cache2kBuilder.forUnknownTypes();
  }
}
