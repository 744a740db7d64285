package main

/*
#cgo LDFLAGS: -lsymbolic_for_go -lm -ldl
#include <stddef.h>
#include <stdint.h>
typedef struct { const char *data; size_t length; } Text;
typedef struct { Text function, file; uint32_t line, column; } Place;
void *map_compile(const void *bundle, size_t bundle_length, const void *map, size_t map_length);
Place map_lookup(void *compiled, uint32_t line, uint32_t column);
void map_free(void *compiled);
*/
import "C"

import (
	"errors"
	"unsafe"
)

type sourceMap struct{ compiled unsafe.Pointer }

type place struct {
	function, file string
	line, column   int64
}

func compile(bundle, raw []byte) (sourceMap, error) {
	compiled := C.map_compile(unsafe.Pointer(&bundle[0]), C.size_t(len(bundle)), unsafe.Pointer(&raw[0]), C.size_t(len(raw)))
	if compiled == nil {
		return sourceMap{}, errors.New("the map could not be compiled")
	}
	return sourceMap{compiled}, nil
}

func (m sourceMap) lookUp(line, column int64) place {
	found := C.map_lookup(m.compiled, C.uint32_t(line), C.uint32_t(column))
	return place{goString(found.function), goString(found.file), int64(found.line), int64(found.column)}
}

func (m sourceMap) free() { C.map_free(m.compiled) }

func goString(text C.Text) string { return C.GoStringN(text.data, C.int(text.length)) }
