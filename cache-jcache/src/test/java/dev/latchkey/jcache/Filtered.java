package dev.latchkey.jcache;

import java.io.Serializable;

/** The build gives the tests' JVM a serial filter that rejects this class. */
record Filtered(int number) implements Serializable {}
