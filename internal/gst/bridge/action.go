package bridge

// #include "bridge.h"
import "C"

import (
	"time"
	"unsafe"
)

// ArgumentType is the GLib type of an action's argument.
type ArgumentType C.GType

// The argument types.
const (
	UintArgument   ArgumentType = C.G_TYPE_UINT
	DoubleArgument ArgumentType = C.G_TYPE_DOUBLE
	StringArgument ArgumentType = C.G_TYPE_STRING
	TimeArgument   ArgumentType = C.G_TYPE_UINT64
)

// Action is an action signal of an element whose Go side is a T. Any thread may emit it.
type Action[T any] struct {
	Name      string
	Arguments []ArgumentType
	Returns   bool // The signal returns Run's result, as a guint.
	Run       func(*T, Arguments) uint32
}

func (a Action[T]) install(class unsafe.Pointer, index int) {
	result := C.GType(C.G_TYPE_NONE)
	if a.Returns {
		result = C.G_TYPE_UINT
	}
	C.bridge_add_action(C.gpointer(class), intern(a.Name), C.guint(index), result,
		C.guint(len(a.Arguments)), (*C.GType)(unsafe.SliceData(a.Arguments)))
}

// Arguments are those of one emission. They count from 0.
type Arguments struct{ values []C.GValue }

// Uint returns a UintArgument.
func (a Arguments) Uint(i int) uint32 { return uint32(C.g_value_get_uint(&a.values[i])) }

// Double returns a DoubleArgument.
func (a Arguments) Double(i int) float64 { return float64(C.g_value_get_double(&a.values[i])) }

// Text returns a StringArgument, which is empty for NULL.
func (a Arguments) Text(i int) string { return C.GoString(C.g_value_get_string(&a.values[i])) }

// Time returns a TimeArgument. It is NoTime for GST_CLOCK_TIME_NONE, and below that where the caller's has wrapped.
func (a Arguments) Time(i int) time.Duration {
	return time.Duration(C.g_value_get_uint64(&a.values[i]))
}

//export hmpgAction
func hmpgAction(handle unsafe.Pointer, index, count C.guint, arguments *C.GValue) C.guint {
	e := elementOf(handle)
	defer e.guard()
	return C.guint(e.act(int(index), Arguments{unsafe.Slice(arguments, count)}))
}
