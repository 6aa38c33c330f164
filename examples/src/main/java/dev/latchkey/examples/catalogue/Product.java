package dev.latchkey.examples.catalogue;

/** A row of the catalogue. Immutable, since every reader of the cache gets the same instance. */
public record Product(long id, String name, String category, int cents) {}
