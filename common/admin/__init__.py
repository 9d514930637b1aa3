from common.admin import jobs, loads, undoing
