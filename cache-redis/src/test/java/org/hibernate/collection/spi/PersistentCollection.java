package org.hibernate.collection.spi;

/** Stands in for Hibernate's interface, which the module knows only by name. */
public interface PersistentCollection {}
