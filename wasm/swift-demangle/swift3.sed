# Forms that Swift 3 compilers wrote and that Swift 5.5's OldDemangler.cpp does not read.

# An archetype, `Q` and an index, stands for a generic parameter.
/NodePointer demangleArchetypeType/,/^  }/ s/^    return nullptr;/\
    Node::IndexType depth = 0, index;\
    if (Mangled.nextIf('d') \&\& !demangleIndex(depth)) return nullptr;\
    return demangleIndex(index) ? getDependentGenericParamType(0, index) : nullptr;/

# A specialisation of the return value runs into the function's name without the closing underscore.
/demangleFunctionSignatureSpecialization(NodePointer/,/while/ s/while (/while (!Mangled.str().startswith("_T") \&\& /

# A partial application may forward to a specialised function.
/nextIf("__T")/,+1 {
  s/"__T"/"_"/
  s/Global/TopLevel/
}

# A specialised function's own name is not mangled if `@_silgen_name` gave it.
/Then check that we have a global/a\
      if (!Mangled.isEmpty() && !Mangled.str().startswith("_T")) {\
        addChild(topLevel, Factory.createNode(Node::Kind::Identifier, Mangled.getString()));\
        return topLevel;\
      }
